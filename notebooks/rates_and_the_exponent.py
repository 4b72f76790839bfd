# %% [markdown]
# # Rates and the Łojasiewicz exponent
#
# Near a critical point, (F − F⁎)^θ ≤ c · dist(0, ∂F) for some exponent θ in [0, 1). The flatter the function,
# the larger θ. For PALM (Bolte, Sabach and Teboulle, Remark 3.4) it decides the rate of ‖zᵏ − z⁎‖:
#
# | θ | Rate |
# | --- | --- |
# | 0 | finitely many steps |
# | up to 1/2 | linear |
# | above 1/2 | 1/kᵖ with p = (1 − θ)/(2θ − 1) |
#
# θ is rarely known, so such a statement is rarely tested. `known_exponent(θ)` is a problem in two blocks that
# has exactly that exponent, and its minimiser at 0.

# %%
import os

import matplotlib.pyplot as plt
import numpy as np

import palmverify as pv
from palmverify.applications.known_exponent import known_exponent

SMALL = os.environ.get("PALMVERIFY_SMALL") == "1"
SWEEPS = 600 if SMALL else 2000
START = ([0.5], [0.4])


def distances(theta: float, method: pv.PALM | pv.InexactPALM) -> tuple[np.ndarray, pv.Run]:
    """The distance of every iterate to the minimiser, and the run."""
    recorder = pv.Recorder(START)
    run = pv.solve(known_exponent(theta), START, method, SWEEPS, tolerance=0, callback=recorder)
    return np.array([np.linalg.norm(z) for z in recorder]), run


# %% [markdown]
# ## The three regimes
#
# `fit_rate` sees only the numbers. It finds the window, tells the kinds apart and measures the exponent.

# %%
exact = {theta: distances(theta, pv.PALM(gamma=2)) for theta in (0, 0.5, 0.6, 0.75, 0.9)}
for theta, (errors, _) in exact.items():
    print(f"θ = {theta}\n  predicted: {pv.predicted_rate(theta)}\n  measured:  {pv.fit_rate(errors)}")
    plt.loglog(np.arange(1, SWEEPS + 1), errors[1:], label=f"θ = {theta}")
plt.gca().set(xlabel="sweep k", ylabel="‖zᵏ − z⁎‖", ylim=(1e-9, 1), title="PALM at five exponents")
plt.legend()
plt.show()

# %% [markdown]
# At θ = 0.9 the function is so flat that the run has hardly left its start. A run this short cannot show its
# rate, and the estimate of θ below is poor there for the same reason.
#
# ## Reading θ from a run
#
# PALM's step norms are proportional to the slope of F. So against the objective's gap, on logarithmic axes,
# they lie on a line whose slope is θ. The plot needs the least value F⁎, here 0, but not the minimiser.

# %%
for theta in (0.5, 0.6, 0.75, 0.9):
    run = exact[theta][1]
    gaps = run.objective[:-1]
    estimate = pv.estimate_lojasiewicz(gaps, run.step_norms)
    plt.loglog(gaps, run.step_norms, label=f"θ = {theta}, estimated {estimate.theta:.3f}")
plt.gca().set(xlabel="F(zᵏ) − F⁎", ylabel="‖zᵏ⁺¹ − zᵏ‖", xlim=(1e-20, 1), ylim=(1e-13, 1))
plt.legend()
plt.show()

# %% [markdown]
# ## Inexact projections
#
# With inner tolerances ε = ε₀/(k + 1)^ℓ, Hu and Liu's Theorem 5.3 bounds the distance by 1/kᵖ, where p is
# the smaller of ℓ − 1 and the exact rate. A usual subsolver is more accurate than it is asked to be, which
# would hide that. So we take one that spends its whole tolerance.

# %%
THETA = 0.6
sigma = 1.1 * known_exponent(THETA).joint_lipschitz
powers = [1.25, 2.0, 3.5] if SMALL else [1.1, 1.25, 1.5, 2.0, 3.0, 3.5]
proved, measured = [], []
for power in powers:
    schedule = pv.schedules.Power(0.1, power)
    errors, _ = distances(THETA, pv.InexactPALM(sigma, schedule, pv.subsolvers.SpendTolerance()))
    proved.append(pv.predicted_rate(THETA, schedule).exponent)
    measured.append(pv.fit_rate(errors).exponent)

plt.plot(powers, proved, "s--", label="proved: at least this")
plt.plot(powers, measured, "o-", label="measured")
plt.gca().set(xlabel="ℓ", ylabel="p of the rate 1/kᵖ", title=f"Inexact PALM at θ = {THETA}")
plt.legend()
plt.show()

# %% [markdown]
# The theorem is an upper bound on the distance, so a measured p above the proved one does not contradict it.
# Loose tolerances do slow the run, by less than the bound allows on this problem. With tight ones the exact
# rate returns. A fit describes the sweeps that were run: it is evidence about the limit, not a proof.
