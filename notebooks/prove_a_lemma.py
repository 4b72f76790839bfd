# %% [markdown]
# # Prove a lemma, and refute a plausible one
#
# We look for a zero of an operator F that is monotone and L-Lipschitz, as in a two-player zero-sum game. None
# of the four papers treats this problem. Put the zero at the origin. The questions are whether a plain step
# x − tF(x) moves toward it, and whether Korpelevich's extragradient step does.

# %%
import tempfile
from fractions import Fraction
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from palmverify.errors import InputError
from palmverify.proofs_checks import check_certificate, positives, prove, vectors

x, g, h = vectors("x g h")  # g is F(x), and h is F(x − tg)
L, t = positives("L t")

# %% [markdown]
# ## A plausible lemma that is false
#
# If F is the gradient of a convex function, a step with t ≤ 1/L never moves away from a minimiser. One might
# expect the same of any monotone F. Between x and the origin, we know that F is monotone and Lipschitz.

# %%
wrong = prove((x - t * g) ** 2 <= x**2, given=[g @ x >= 0, g**2 <= L**2 * x**2, t * L <= 1])
print(wrong)
assert wrong.status == "refuted"

# %% [markdown]
# The counterexample needs two dimensions. The simplest operator of its kind is a rotation by a right angle.
#
# ## A lemma that is true
#
# The extragradient step looks ahead to y = x − tg, and then moves from x along h = F(y). We need that F is
# monotone between y and the origin, and Lipschitz between x and y.

# %%
given = [h @ (x - t * g) >= 0, (g - h) ** 2 <= L**2 * (t * g) ** 2]
gain = (1 - t**2 * L**2) * t**2 * g**2
lemma = prove((x - t * h) ** 2 <= x**2 - gain, given)
print(lemma)
assert lemma

# %% [markdown]
# So the distance falls whenever t < 1/L, in every dimension. The gain cannot be made larger, even by a
# billionth:

# %%
greedy = prove((x - t * h) ** 2 <= x**2 - (1 + Fraction(1, 10**9)) * gain, given)
print(greedy.status)
assert greedy.status == "refuted"

# %% [markdown]
# ## Do the hypotheses describe the method?
#
# A proof is only as good as its hypotheses. We run both methods on the rotation, where L = 1, and evaluate
# both hypotheses and the goal at every extragradient step. The arithmetic is exact.

# %%
rotation, size = np.array([[0, 1], [-1, 0]]), Fraction(1, 2)
plain, extra = [np.array([Fraction(1), Fraction(0)])], [np.array([Fraction(1), Fraction(0)])]
for _ in range(12):
    plain.append(plain[-1] - size * rotation @ plain[-1])
    point, here = extra[-1], rotation @ extra[-1]
    ahead = rotation @ (point - size * here)
    extra.append(new := point - size * ahead)
    assert ahead @ (point - size * here) >= 0
    assert (here - ahead) @ (here - ahead) <= size**2 * (here @ here)
    assert new @ new == point @ point - (1 - size**2) * size**2 * (here @ here)
print("Both hypotheses hold at all 12 steps, and the goal holds with equality.")

plt.plot(*np.array(plain, float).T, "o--", label="plain steps")
plt.plot(*np.array(extra, float).T, ".-", label="extragradient steps")
plt.plot(0, 0, "k*", label="the zero of F")
plt.gca().set(aspect="equal", xlabel="x₁", ylabel="x₂", title="Twelve steps from (1, 0) on a rotation")
plt.legend()
plt.show()

# %% [markdown]
# ## Keep the proof
#
# A certificate is a short text, which anyone can check again without a solver. If we change its goal, the
# checker refuses it.

# %%
with tempfile.TemporaryDirectory() as folder:
    file = Path(folder, "extragradient.json")
    lemma.save(file)
    print(file.read_text("utf-8"), check_certificate(file).status)
    file.write_text(file.read_text("utf-8").replace("(1 - ", "(2 - "), "utf-8")
    try:
        check_certificate(file)
    except InputError as error:
        print(str(error).replace(str(file), file.name))
