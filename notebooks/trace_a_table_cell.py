# %% [markdown]
# # From a table cell back to its runs
#
# Table 1 of the TITAN paper (Hien, Phan and Gillis) gives the relative error of sparse NMF on face images. We
# follow one cell, TITAN on CBCL, from the report down to the file and the seeds, and then compute it again
# without the reproduction's code.

# %%
import os

import matplotlib.pyplot as plt
import numpy as np

import palmverify as pv
from palmverify.reproductions.catalogue import select
from palmverify.reproductions.data.loading import load_matrix
from palmverify.reproductions.data.locating import locate
from palmverify.reproductions.experiment import Setup
from palmverify.reproductions.profiles import Profile
from palmverify.reproductions.published import published

PROFILE = Profile.SMOKE if os.environ.get("PALMVERIFY_SMALL") == "1" else Profile.QUICK

# %% [markdown]
# ## The printed number
#
# Printed numbers live in one data file. They are compared with, and never enter a computation.

# %%
printed = published("titan", "error", "cbcl", "titan")
print(printed)

# %% [markdown]
# ## The data
#
# A data set is identified by its checksum. If the file cannot be had, a generated stand-in takes its place,
# and the cell gets the verdict `no_data`.

# %%
source = locate(["cbcl"])["cbcl"]
DATA = "CBCL faces" if source.real else "generated stand-in, not the CBCL faces"
M = load_matrix(source)
print(f"{DATA}, {M.shape[0]} x {M.shape[1]}")
print(f"SHA-256 {source.checksum}" if source.real else source.remark)

# %% [markdown]
# ## The runs
#
# An experiment lists its jobs. Each is one function call whose arguments say everything about it: the data,
# the method, the rank, the budget and the seed. These are the ones behind our cell.

# %%
(experiment,) = select(["titan/table-1"])
setup = Setup(PROFILE, {"cbcl": source})
jobs = {
    key: job
    for key, job in experiment.jobs(setup).items()
    if key[0] == "run" and job.arguments["method"] == "titan"
}
results = {}
for key, job in jobs.items():
    results[key] = job.function(**job.arguments)
    print(f"{job.label}: error {results[key].last('error'):.6f}")

# %% [markdown]
# ## The cell
#
# The experiment turns the results into rows. This is the row that `palmverify reproduce titan/table-1`
# reports at this profile. Its note gives the number of runs and their budget, which are not the paper's.

# %%
row = next(row for row in experiment.assemble(setup, results).rows if "titan" in row.label)
print(f"{row.label}: published {printed}, measured {row.measured:.5f}, {row.verdict} ({row.note})")

# %% [markdown]
# ## The same number, from the solver alone
#
# Two settings come from the authors' code and not from their text: a column of U keeps a quarter of its
# entries, and each factor is updated several times in a row.

# %%
errors = []
for job in jobs.values():
    rank, seed, sweeps = (job.arguments[name] for name in ("rank", "seed", "sweeps"))
    run = pv.solve(
        pv.applications.sparse_nmf(M, rank, nonzeros=(M.shape[0] + 2) // 4),
        pv.applications.nmf_start(M, rank, seed),
        pv.TITAN(order=pv.applications.nmf_repeats(M, rank)),
        max_iterations=sweeps,
        tolerance=0,
    )
    errors.append(pv.applications.relative_error(M, run.z))
    plt.plot(np.sqrt(2 * run.objective) / np.linalg.norm(M), label=f"seed {seed}")

if source.real:
    plt.axhline(printed.value, color="black", linestyle=":", label=f"printed: {printed}")
plt.gca().set(xlabel="sweep", ylabel="relative error", title=f"{DATA}, profile {PROFILE}")
plt.legend()
plt.show()
print(f"Mean {np.mean(errors):.10f}; the report's cell is {row.measured:.10f}.")

# %% [markdown]
# ## Did these runs obey the theory?
#
# The audit replays the first sweeps of the last run, and recomputes both sides of each inequality.

# %%
pv.audit(run, max_iterations=3, title=f"TITAN on {DATA}")
