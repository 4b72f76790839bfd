# %% [markdown]
# # The NSDP on faces, and what happens past the bound on β
#
# TITAN (Hien, Phan and Gillis) lets the objective rise. Its proof rests on two inequalities for each update
# x → x⁺ of a block whose previous value was x⁻.
#
# - The **nearly sufficiently decreasing property** (NSDP, Theorem 3):
#   η‖x⁺ − x‖²/2 ≤ F(z) − F(z⁺) + γ‖x − x⁻‖²/2.
# - **Condition 4**: γ ≤ Cη, with C < 1 and the η of the block's previous update. The inertia that an update
#   borrows was then earned by the one before.
#
# γ grows with the square of the extrapolation weight β. We check both on a sparse NMF of face images.

# %%
import os

import matplotlib.pyplot as plt
import numpy as np

import palmverify as pv
from palmverify.reproductions.data.loading import load_matrix
from palmverify.reproductions.data.locating import locate

SMALL = os.environ.get("PALMVERIFY_SMALL") == "1"
RANK, SWEEPS = 25, 25 if SMALL else 100

source = locate(["cbcl"])["cbcl"]
DATA = "CBCL faces" if source.real else "generated stand-in, not the CBCL faces"
M = load_matrix(source)[:, : 150 if SMALL else None]
print(f"{DATA}: {M.shape[1]} images of {M.shape[0]} pixels. {source.remark}")

problem = pv.applications.sparse_nmf(M, RANK, nonzeros=M.shape[0] // 4)
start = pv.applications.nmf_start(M, RANK)

# %% [markdown]
# ## Inside the theory
#
# By default β is the smaller of Nesterov's weight and the largest that Condition 4 allows.

# %%
run = pv.solve(problem, start, pv.TITAN(), SWEEPS, tolerance=0)
report = pv.audit(run, title=f"TITAN on {DATA}")
report.plot(names=["NSDP", "Condition 4"])
plt.show()
print(report["NSDP"].verdict, report["Condition 4"].verdict)

# %% [markdown]
# This is what is being fitted. Each image is a nonnegative mix of the columns of U, and each of those has
# at most a quarter of the pixels. The fit is still rough after so few sweeps.

# %%
side = int(np.sqrt(M.shape[0]))
figure, axes = plt.subplots(2, 8, figsize=(10, 3))
for row, images in zip(axes, (M, run.z[0] @ run.z[1]), strict=True):
    for axis, image in zip(row, images.T[::15], strict=False):
        axis.imshow(image[: side * side].reshape(side, side).T, cmap="gray_r")  # the file holds negatives
        axis.set_axis_off()
figure.suptitle(f"Columns of M, above those of UV after {SWEEPS} sweeps ({DATA})")
plt.show()

# %% [markdown]
# ## Raising β
#
# Now fix the weight of V, and give U none. V's subproblem is convex, so Condition 4 asks only for
# β ≤ √(C·L_previous / L), which is close to 1. For each β we take the largest ratio of the left side to the
# right side, after the first sweeps have settled the moduli. A ratio above 1 is a failure.


# %%
def largest_ratio(check: pv.Check) -> float:
    rows = (check.blocks == 1) & (check.iterations > 5)
    return float(np.max(check.left[rows] / check.right[rows]))


weights = [0.5, 0.9, 1.05, 1.3] if SMALL else [0.3, 0.6, 0.9, 1.05, 1.15, 1.3]
runs, reports = {}, {}
for beta in weights:
    method = pv.TITAN(extrapolation=pv.extrapolations.Nesterov([0.0, beta]))
    runs[beta] = pv.solve(problem, start, method, SWEEPS, tolerance=0)
    reports[beta] = pv.audit(runs[beta])
    nsdp, condition = reports[beta]["NSDP"].verdict, reports[beta]["Condition 4"].verdict
    print(f"β = {beta:<5} NSDP: {nsdp:<8} Condition 4: {condition}")

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
for name in ("NSDP", "Condition 4"):
    left.plot(weights, [largest_ratio(reports[beta][name]) for beta in weights], "o-", label=name)
left.axhline(1, color="gray", linestyle=":")
left.set(xlabel="β of V", ylabel="largest left side / right side", title="Only Condition 4 crosses 1")
for beta in weights:
    right.semilogy(np.sqrt(2 * runs[beta].objective) / np.linalg.norm(M), label=f"β = {beta}")
right.set(xlabel="sweep", ylabel="relative error", title=DATA)
left.legend()
right.legend()
plt.show()

# %% [markdown]
# The NSDP holds at every β, because its γ grows to cover whatever the inertia costs. Alone it therefore says
# nothing about convergence. Condition 4 is what lets the inequalities add up, and it fails once β passes its
# bound. The audit calls that `outside_hypotheses` and not `violated`: the solver did as it was told, and the
# theorem does not cover it. Condition 4 is sufficient and not necessary, so such a run may still converge.

# %%
print(reports[weights[-1]].causes[0].message)
