# %% [markdown]
# # Audit a PALM-I run
#
# PALM-I (Hu and Liu) projects onto each block's set only roughly, so its iterates may be infeasible and f may
# rise. Its proof is a chain of four links:
#
# 1. The subsolver stops once a computable residual r has √r ≤ ε.
# 2. So the iterate z is within ωε of z̄, the exact solution of the same subproblems (Lemma 3.1).
# 3. That lemma needs the distance to the set to be bounded by the constraint violation (Hoffman's bound).
# 4. The errors are square summable, so f(z̄) plus the errors still to come, called v, falls
#    (Proposition 4.2).
#
# We follow them on one run: a nonconvex quadratic, with each of three blocks in an ellipsoid.

# %%
import os

import matplotlib.pyplot as plt
import numpy as np

import palmverify as pv

SMALL = os.environ.get("PALMVERIFY_SMALL") == "1"
SIZE, SWEEPS = (6, 120) if SMALL else (20, 400)

rng = np.random.default_rng(0)
sets = [pv.sets.Ellipsoid(np.logspace(0, 1, SIZE)) for _ in range(3)]
A, b = rng.standard_normal((3 * SIZE, 3 * SIZE)), rng.standard_normal(3 * SIZE)
problem = pv.applications.ellipsoid_qp(A, b, sets)
start = [rng.standard_normal(SIZE) for _ in sets]

# %% [markdown]
# ## One inexact projection
#
# The residual is the only thing a subsolver can see. The true error needs a reference projection, which comes
# with a certified bound on its own error.

# %%
exact = pv.exact_projection(sets[0], start[0])
print(f"The reference is right to {exact.error_bound:.1e}.")
for tolerance in (1e-1, 1e-3, 1e-5):
    rough = pv.project(sets[0], start[0], tolerance=tolerance)
    error = np.linalg.norm(rough.point - exact.point)
    print(f"ε = {tolerance:.0e}: √r = {np.sqrt(rough.residual):.1e}, true error {error:.1e}")

# %% [markdown]
# ## The run, and link 1
#
# The theory needs σ > L and tolerances that are square summable. To make the test hard, the subsolver
# spends its whole tolerance, outside the set. The audit does not take its word: it recomputes each
# residual.

# %%
method = pv.InexactPALM(
    sigma=1.1 * problem.joint_lipschitz,
    tolerances=pv.schedules.Power(1.0, 1.1),
    subsolver=pv.subsolvers.SpendTolerance("outward"),
)
run = pv.solve(problem, start, method, SWEEPS, tolerance=0, record=True)
report = pv.audit(run)
report.plot(names=["inexact criterion"])
plt.show()
print(report["inexact criterion"].note)

# %% [markdown]
# ## Link 2: from the residual to the error
#
# The proof's ω comes from the size of the sets and of the multipliers. As printed it bounds one block; n
# blocks need a factor √n more. The audit shows both, beside the smallest ω that this run needs.

# %%
report.plot(names=["error bound"])
plt.show()
for name, value in report["error bound"].values.items():
    print(f"{name}: {value:.3g}")

# %% [markdown]
# ## Link 3: the Hoffman constant
#
# dist(x, S) ≤ c · ‖max(h(x), 0)‖. A constant fitted to the run would always pass, so the audit uses a proved
# upper bound on c. Points that have been found give a lower bound.

# %%
constant = pv.hoffman_constant(sets[0])
print(f"{constant.lower:.4g} ≤ c ≤ {constant.upper:.4g}")
report.plot(names=["Hoffman bound"])
plt.show()

# %% [markdown]
# ## Link 4: the surrogate sequence
#
# An infeasible iterate can have a lower f than any feasible one, so near the limit f climbs back as the
# tolerance shrinks. v falls in every sweep all the same. Its definition has an infinite tail, which cancels
# in its differences, so that decrease can be checked exactly on a finite run.

# %%
surrogate = report["surrogate decrease"]
(iterations, f), (_, v) = surrogate.curves["f(z)"], surrogate.curves["v"]
figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
left.plot(iterations[24:], f[24:], label="f(z)")
left.plot(iterations[24:], v[24:], "--", label="v")
left.set(xlabel="sweep", title="The objective and the surrogate, from sweep 25")
right.plot(iterations[1:], np.diff(f), ".", label="change of f(z)")
right.plot(iterations[1:], np.diff(v), "x", label="change of v")
right.set_yscale("symlog", linthresh=1e-7)
right.axhline(0, color="gray", linewidth=0.5)
right.set(xlabel="sweep", title=f"f rises in {np.sum(np.diff(f) > 0)} sweeps, v in {np.sum(np.diff(v) > 0)}")
left.legend()
right.legend()
plt.show()

# %% [markdown]
# ## The whole report

# %%
print(report)

# %% [markdown]
# ## Break the first link
#
# Let the subsolver stop at three times its tolerance. The audit names that fault.

# %%
careless = pv.InexactPALM(method.sigma, method.tolerances, pv.subsolvers.SpendTolerance("outward", share=3))
broken = pv.audit(pv.solve(problem, start, careless, 15, tolerance=0))
cause = broken.causes[0]
print(f"{broken.verdict}: {cause.kind} in block {cause.block}, iteration {cause.iteration}. {cause.message}")

# %% [markdown]
# ## Leave the paper's theory
#
# Our own theorem, which has not been refereed, needs only σ(1 − β) > ℓ/2, where ℓ is the curvature in one
# block and β is the inertia. It also allows a tolerance that follows the moves of the run. The paper's checks
# are then outside their hypotheses, and `covered_by` names the result that applies.

# %%
inertia = 0.3
sigma = [1.1 * block.lipschitz / (2 * (1 - inertia)) for block in problem.blocks]
ours = pv.InexactPALM(sigma, pv.schedules.Adaptive(0.1), inertia=inertia)
beyond = pv.audit(pv.solve(problem, start, ours, 30, tolerance=0))
print(f"The paper's condition on σ: {beyond['proximal parameter'].verdict}.")
print(f"The run: {beyond.verdict}, covered by {', '.join(beyond.covered_by)}.")
