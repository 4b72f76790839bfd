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
# ## State the problem
#
# The audit needs f, its gradients and the terms. PyProximal's prox operators serve as terms just as they are.

# %%
problem = pv.Problem(
    f=lambda z: 0.5 * np.sum((z[0] @ z[1] - M) ** 2),
    blocks=[
        pv.Block(gradient=lambda z: (z[0] @ z[1] - M) @ z[1].T, term=prox_x),
        pv.Block(gradient=lambda z: z[0].T @ (z[0] @ z[1] - M), term=prox_y),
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
# One call finds the rule behind the first run, and checks the theory of that rule.

# %%
pv.audit(pv.Trace(problem, runs["fixed steps"]))

# %% [markdown]
# No known rule gives the second run. Nothing was claimed of it, so the audit accuses nobody, but it has a
# hint.

# %%
report = pv.audit(pv.Trace(problem, runs["gammag=None"]))
print(report.verdict, *report.causes, sep="\n")

# %% [markdown]
# PyProximal's documentation says that this is PALM. Under that claim the run is `violated`, and the first
# cause names the block, the sweep and the fault.

# %%
report = pv.audit(pv.Trace(problem, runs["gammag=None"], pv.PALM()))
print(report)

# %%
report.plot(names=["update rule"])
plt.show()

# %% [markdown]
# ## Confirm it
#
# If that diagnosis is right, the run is a correct one of another problem: that with X's term on Y too.

# %%
swapped = pv.Problem(problem.f, [pv.Block(block.gradient, term=prox_x) for block in problem.blocks])
print(pv.audit(pv.Trace(swapped, runs["gammag=None"])).identified)

for label, iterates in runs.items():
    Y = iterates.iterates[-1][1]
    print(f"{label}: ‖Y‖₁ = {np.abs(Y).sum():.1f}")

# %% [markdown]
# The ℓ₁ penalty was never applied. To audit your own solver, replace `record` and `problem`. For one in
# MATLAB or Julia, save the iterates and run `palmverify audit iterates.mat --problem model.py:problem`.
