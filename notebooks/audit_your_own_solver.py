# %% [markdown]
# # Audit your own solver
#
# A solver with a bug often still lowers its objective, so its plot looks fine. Here we audit another library,
# PyProximal, from nothing but the iterates that its callback receives. In version 0.13.0 its `PALM` with
# `gammag=None` applies the first block's prox to the second block. We will let the audit find that.
#
# The problem is a factorisation M ≈ XY, with X nonnegative and an ℓ₁ penalty on Y.

# %%
from importlib.metadata import version

import matplotlib.pyplot as plt
import numpy as np
import pyproximal
from pyproximal.optimization.palm import PALM
from pyproximal.utils.bilinear import LowRankFactorizedMatrix

import palmverify as pv

print("PyProximal", version("pyproximal"))
rng = np.random.default_rng(0)
M = rng.random((30, 4)) @ rng.random((4, 20)) + 0.05 * rng.standard_normal((30, 20))
start = (rng.random((30, 4)), rng.random((4, 20)))
prox_x, prox_y = pyproximal.Box(lower=0), pyproximal.L1(sigma=0.5)
GAMMA, SWEEPS = 1.5, 60

# %% [markdown]
# ## Record the iterates
#
# A `Recorder` is a callback that copies what it is given. We run twice: with fixed steps, and with
# backtracking in the second block.


# %%
def record(gammag: float | None) -> pv.Recorder:
    X, Y = (block.copy() for block in start)
    recorder = pv.Recorder(start)
    H = LowRankFactorizedMatrix(X, Y, M.ravel())
    PALM(H, prox_x, prox_y, X.ravel(), Y.ravel(), GAMMA, gammag, niter=SWEEPS, callback=recorder)
    return recorder


runs = {"fixed steps": record(GAMMA), "gammag=None": record(None)}

# %% [markdown]
# ## State what the solver claims to do
#
# The audit needs f, its gradients, the terms and the moduli. PyProximal's moduli are its own, the Frobenius
# norms `ly` and `lx`, so those are the ones to state. Its prox operators serve as terms just as they are.

# %%
problem = pv.Problem(
    f=lambda z: 0.5 * np.sum((z[0] @ z[1] - M) ** 2),
    blocks=[
        pv.Block(lambda z: (z[0] @ z[1] - M) @ z[1].T, lambda z: np.linalg.norm(z[1] @ z[1].T), prox_x),
        pv.Block(lambda z: z[0].T @ (z[0] @ z[1] - M), lambda z: np.linalg.norm(z[0].T @ z[0]), prox_y),
    ],
)

for label, iterates in runs.items():
    plt.semilogy([problem.objective(z) for z in iterates], label=label)
plt.gca().set(xlabel="sweep", ylabel="objective", title="The objective falls in both runs")
plt.legend()
plt.show()

# %% [markdown]
# ## Audit
#
# The run with fixed steps does what PALM says.

# %%
pv.audit(pv.Trace(problem, runs["fixed steps"], pv.PALM(GAMMA)))

# %% [markdown]
# The other does not. The first cause names the block, the sweep and the fault.

# %%
report = pv.audit(pv.Trace(problem, runs["gammag=None"], pv.PALM(GAMMA)))
print(report)

# %%
report.plot(names=["update rule"])
plt.show()

# %% [markdown]
# ## Confirm it
#
# If that diagnosis is right, the run is a correct one of another problem: that with X's term on Y too, and
# with the step of Y found by backtracking, which `lipschitz=None` states.

# %%
swapped = pv.Problem(problem.f, [problem.blocks[0], pv.Block(problem.blocks[1].gradient, None, prox_x)])
rule = pv.audit(pv.Trace(swapped, runs["gammag=None"], pv.PALM(GAMMA)))["update rule"]
print("The update rule, with the first block's prox on both:", rule.verdict)

for label, iterates in runs.items():
    Y = iterates.iterates[-1][1]
    print(f"{label}: ‖Y‖₁ = {np.abs(Y).sum():.1f}")

# %% [markdown]
# The ℓ₁ penalty was never applied. To audit your own solver, replace `record` and `problem`. For one in
# MATLAB or Julia, save the iterates and run `palmverify audit iterates.mat --problem model.py:problem`.
