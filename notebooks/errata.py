# %% [markdown]
# # A walk through the errata
#
# The ledger tries to break each numbered result of the four papers. An entry is `corrected` when the
# statement is wrong or empty as printed, and a repaired one passes. We redo three such findings by hand, so
# that you need not trust the ledger, and then ask it for the rest.

# %%
import os
import textwrap
from fractions import Fraction

import matplotlib.pyplot as plt
import numpy as np

import palmverify as pv
from palmverify.proofs_checks import ClaimResult, check_claim, claim_ids, scoreboard

SMALL = os.environ.get("PALMVERIFY_SMALL") == "1"
results: dict[str, ClaimResult] = {}


def ledger(claim: str) -> ClaimResult:
    if claim not in results:
        results[claim] = check_claim(claim, effort="smoke" if SMALL else "default")
    return results[claim]


def show(result: ClaimResult) -> None:
    found = result.counterexample
    print(f"{result.id}: {result.status}")
    for label, text in [
        ("Printed", result.statement),
        ("Counterexample", found and found.case),
        ("What fails", found and f"{found.fact}: {found.left} against {found.right} ({found.arithmetic})"),
        ("Repair", result.repair),
        ("Severity", result.severity),
        ("Note", result.note),
    ]:
        if text:
            print(textwrap.fill(f"{label}: {text}", 100, initial_indent="  ", subsequent_indent="    "))


# %% [markdown]
# ## A missing √n in the proof of PALM-I's Lemma 3.1
#
# If each of n blocks is projected with a residual r ≤ ε², the lemma bounds the error of the whole iterate by
# ωε for some ω. That is true. Its proof takes for ω the largest of the blocks' own constants, and that is too
# small: errors in n blocks add up in squares.
#
# Take the set [−1, 1] and the target 1 in every block, and the answer 1 − δ with the multiplier δ on the
# upper bound. The arithmetic is exact.

# %%
delta = Fraction(1, 100)
target, x, multiplier = 1, 1 - delta, delta
stationarity = x - target + multiplier
complementarity = -multiplier * (x - 1)
print(f"stationarity {stationarity}, complementarity {complementarity}: so r = δ², and ε = δ will do")

blocks = np.arange(1, 41)
plt.plot(blocks, [np.linalg.norm(np.full(n, float(x - target))) / delta for n in blocks], "o", label="error")
plt.axhline(1, color="gray", linestyle="--", label="the proof's ω")
plt.legend()
plt.gca().set(xlabel="blocks n", ylabel="‖z − z̄‖ / ε", title="The error grows as √n; the proof's ω does not")
plt.show()
show(ledger("palm-i/lemma-3.1-proof"))

# %% [markdown]
# The later proofs need only that some ω exists, so they go through with the larger one.
#
# ## An assumption that ASAP's own examples do not meet
#
# Nikolova and Tan assume that a potential has ψ′(t)/t → 0 as t → 0. For a smooth even ψ that limit is ψ″(0),
# which is positive for all seven in their Example 2.2. A finite limit seems to be meant.

# %%
t = np.geomspace(1e-4, 10)
plt.semilogx(t, 1 / np.sqrt(t**2 + 1), label="(iii) ψ = √(t² + 1)")
plt.semilogx(t, 1 / (1 + t), "--", label="(iv) ψ = t − log(1 + t)")
plt.semilogx(t, 2 / (1 + t**2), label="(v) ψ = log(1 + t²)")
plt.gca().set(xlabel="t", ylabel="ψ′(t) / t", ylim=(0, 2.2), title="The limit at 0 is finite, and not 0")
plt.legend()
plt.show()
show(ledger("asap/example-2.2"))

# %% [markdown]
# ## A corollary that says nothing as printed
#
# ASAP's Corollary 5.3 bounds the infimum of the squared steps over k ≥ K by a constant over K. The steps tend
# to 0, so that infimum is 0 for every K. With the minimum over k ≤ K it becomes a real rate. On the problem
# below the least value J* is 0, and ρ of (27) follows from the step size.

# %%
GAMMA, MODULUS = 2.0, 3.0  # the gradient x³ has the modulus 3 on [−1, 1]
problem = pv.Problem(
    f=lambda z: np.sum(z[0] ** 4 + z[1] ** 4) / 4,
    blocks=[pv.Block(lambda z, i=i: z[i] ** 3, MODULUS, pv.terms.Box(-1, 1)) for i in (0, 1)],
)
run = pv.solve(problem, ([0.9], [-0.6]), pv.ASAP(GAMMA), 300, tolerance=0)
rho, K = (GAMMA - 1) * MODULUS / 2, np.arange(1, 301)
plt.loglog(K, np.minimum.accumulate(run.step_norms**2), label="minimum over k ≤ K")
plt.loglog(K, run.objective[0] / (rho * K), "--", label="(J(z⁰) − J*) / (ρK)")
plt.gca().set(xlabel="K", ylabel="‖zᵏ − zᵏ⁻¹‖²", title="The repaired corollary on one run")
plt.legend()
plt.show()
show(ledger("asap/corollary-5.3"))

# %% [markdown]
# ## The rest of the ledger
#
# Every counterexample below holds in fractions, symbolically or in 100 digits. A `confirmed` entry has
# either an exact proof or a search that found no counterexample. With small settings only the three entries
# above are run.

# %%
shown = list(results)
for claim in [] if SMALL else claim_ids():
    if claim not in shown and ledger(claim).status in ("corrected", "refuted", "broken"):
        show(ledger(claim))

counts = scoreboard(results.values())
plt.barh([name.replace("_", " ") for name in counts], list(counts.values()))
plt.gca().set(xlabel="entries", title=f"{len(results)} of the ledger's {len(claim_ids())} entries")
plt.gca().invert_yaxis()
plt.show()
