"""`prove`, on textbook lemmas from outside the four papers. Each entry is a goal and its hypotheses."""

import math
from fractions import Fraction

import numpy as np
import pytest

from palmverify.errors import InputError
from palmverify.proofs_checks import check_certificate, numbers, positives, prove, vectors

s, g, h, e, p, q, x, y, z, w = vectors("s g h e p q x y z w")
f0, f1, f2, fs, a, b, c, beta = numbers("f0 f1 f2 fs a b c beta")
L, t, mu, delta, nu, u = positives("L t mu delta nu u")
TINY = Fraction(1, 10**9)

DESCENT = f1 <= f0 + g @ s + L / 2 * (s @ s)
PROX = g @ s + t / 2 * (s @ s) <= 0
COCOERCIVE = g @ x >= g @ g / L
SECTOR = (g - mu * x) @ (L * x - g) >= 0
PROJECTIONS = [(x - p) @ (q - p) <= 0, (y - q) @ (p - q) <= 0]
INEXACT = [DESCENT, s == -(g + e) / L, e @ e <= delta**2 * (g @ g)]


def smooth_convex(*points):
    """The interpolation inequalities between points given as (place, gradient, value)."""
    return [
        fi >= fj + gj @ (xi - xj) + (gi - gj) ** 2 / (2 * L)
        for i, (xi, gi, fi) in enumerate(points)
        for j, (xj, gj, fj) in enumerate(points)
        if i != j
    ]


def fista(theta):
    """Beck and Teboulle's potential, with y from x and z. The minimiser is 0, and x⁺ = y + s."""
    point = (1 - 1 / t) * x + z / t
    new = point + s
    given = [f1 <= f0 - L / 2 * s**2 - L * s @ (point - x), f1 <= -L / 2 * s**2 - L * s @ point, t >= 1]
    before, after = u**2 * f0 + L / 2 * z**2, t**2 * f1 + L / 2 * (t * new - (t - 1) * x) ** 2
    return after <= before, [*given, theta]


ONE_STEP = smooth_convex((x, g, f0), (x - g / L, h, f1), (0 * x, 0 * x, fs))

TRUE = {
    "decrease": (f0 - f1 >= (t - L) / 2 * (s @ s), [DESCENT, PROX]),
    "loose decrease": (f0 - f1 >= (t - L) / 7 * (s @ s), [DESCENT, PROX, t >= L]),
    "barely loose": (f0 - f1 >= (t - L - TINY) / 2 * (s @ s), [DESCENT, PROX]),
    "young": (2 * x @ y <= t * x @ x + y @ y / t, []),
    "gradient step": (f1 <= f0 - t / 2 * g @ g, [DESCENT, s == -t * g, t <= 1 / L]),
    "parallelogram": ((x + y) ** 2 + (x - y) ** 2 == 2 * x**2 + 2 * y**2, []),
    "vector equation": (x == y, [x + z == w, w - y == z]),
    "projection": ((p - q) ** 2 <= (x - y) ** 2, PROJECTIONS),
    "nonexpansive step": ((x - t * g) ** 2 <= x**2, [COCOERCIVE, t * L <= 2]),
    "contraction": ((x - t * g) ** 2 <= (1 - t * mu) ** 2 * x**2, [SECTOR, mu < L, t <= 2 / (L + mu)]),
    "best contraction": ((x - 2 / (L + mu) * g) ** 2 <= ((L - mu) / (L + mu)) ** 2 * x**2, [SECTOR]),
    "monotone step": (
        (x - t * g) ** 2 <= (1 - 2 * t * mu + t**2 * L**2) * x**2,
        [g @ x >= mu * x**2, g**2 <= L**2 * x**2],
    ),
    "resolvent": (p**2 <= x**2 / (1 + t * mu) ** 2, [x == p + t * g, g @ p >= mu * p**2]),
    "polyak": (f1 - fs <= (1 - mu / L) * (f0 - fs), [DESCENT, s == -g / L, g @ g >= 2 * mu * (f0 - fs)]),
    "inexact gradient": (f1 <= f0 - (1 - delta**2) / (2 * L) * g @ g, INEXACT),
    "angle": ((g + e) @ g >= (1 - delta) * g @ g, [e @ e <= delta**2 * (g @ g)]),
    "triangle": ((x + y) ** 2 <= (L + t) ** 2 * z**2, [x**2 <= L**2 * z**2, y**2 <= t**2 * z**2]),
    "loose triangle": (
        (x + y + w) ** 2 <= 4 * (L**2 + t**2 + u**2) * z**2,
        [x**2 <= L**2 * z**2, y**2 <= t**2 * z**2, w**2 <= u**2 * z**2],
    ),
    "vanishing bound": (x @ y <= beta * (z**2 + y**2) / 2, [x**2 <= beta**2 * z**2, beta >= 0]),
    "heavy ball": (
        f1 + (1 / t - L / 2 - beta / (2 * t)) * s**2 <= f0 + beta / (2 * t) * p**2,
        [DESCENT, s == -t * g + beta * p, beta >= 0],
    ),
    "drori and teboulle": (f1 - fs <= L / 6 * x**2, ONE_STEP),
    "classical rate": (f1 - fs <= L / 2 * x**2, ONE_STEP),
    "gradient norm": (h**2 <= g**2, ONE_STEP),
    "fista": fista(u**2 == t**2 - t),
    "extragradient": (
        (x - t * h) ** 2 <= x**2 - (1 - t**2 * L**2) * (t * g) ** 2,
        [h @ (x - t * g) >= 0, (g - h) ** 2 <= L**2 * (t * g) ** 2],
    ),
    "strict": (f1 < f0, [DESCENT, PROX, t > L, s @ s > 0]),
    "cauchy and schwarz": ((x @ y) ** 2 <= (x @ x) * (y @ y), []),
    "line search": (
        f1 <= f0 - (g @ p) ** 2 / (2 * L * (p @ p)),
        [DESCENT, s == -(g @ p) / (L * (p @ p)) * p],
    ),
    "norms": (x @ y <= a * b, [a >= 0, b >= 0, a * a == x @ x, b * b == y @ y]),
    "unit vector": (x @ y <= (1 + y @ y) / 2, [x @ x == 1]),
    "three squares": (a * b + b * c + c * a <= a**2 + b**2 + c**2, []),
    "quartic": (a**4 + b**4 + 1 >= 2 * a * b, []),
    "root": (a <= b, [a**2 <= b**2, b >= 0]),
    "means": (L * t * u <= ((L + t + u) / 3) ** 3, []),
    "best weight": (nu * (1 - nu) <= Fraction(1, 4), []),
    "signed step": (f0 - f1 >= (1 / a - L / 2) * s**2, [DESCENT, g == -s / a]),
    "two regimes": (f1 <= f0 + (1 + a**2) * s**2, [f1 <= f0 + a * g @ s, g**2 <= s**2]),
}

FALSE = {
    "by a billionth": (f0 - f1 >= (t - L + TINY) / 2 * (s @ s), [DESCENT, PROX]),
    "step too long": (f1 <= f0 - t / 2 * g @ g, [DESCENT, s == -t * g, t <= (1 + TINY) / L]),
    "contraction": ((x - t * g) ** 2 <= (1 - t * mu) ** 2 * x**2, [SECTOR, mu < L, t <= 2 / L]),
    "rotation": ((x - t * g) ** 2 <= x**2, [g @ x >= 0, g**2 <= L**2 * x**2, t * L <= 1]),
    "only in the plane": ((x @ y) ** 2 >= (x @ x) * (y @ y), []),
    "only in four dimensions": (
        x**2 <= 0,
        [v**2 == x**2 for v in (y, z, w)]
        + [v @ k == 0 for v, k in ((x, y), (x, z), (x, w), (y, z), (y, w), (z, w))],
    ),
    "rate": (f1 - fs <= L / 6.01 * x**2, ONE_STEP),
    "fista": fista(u**2 == t**2 - 2 * t),
    "narrow range": ((t - 3) ** 2 * x**2 >= TINY * x**2, []),
    "not strict": (f1 < f0, [DESCENT, PROX, t > L]),
    "wrong equation": ((x + y) ** 2 == x**2 + y**2, []),
    "irrational": (a <= 1, [a * a == 2]),
    "sign of a divisor": (1 / a >= 0, []),
    "inexact gradient": (f1 <= f0 - (1 - delta**2 / 2) / (2 * L) * g @ g, INEXACT),
}


@pytest.mark.parametrize("name", TRUE)
def test_a_true_lemma_is_proved_and_its_certificate_opens(name, tmp_path):
    result = prove(*TRUE[name])
    assert (result.status, result.reason) == ("proved", "")
    result.save(tmp_path / "proof.json")
    assert repr(check_certificate(tmp_path / "proof.json").lemma.goal) == repr(TRUE[name][0])
    assert str(result).startswith("Proved.")


@pytest.mark.parametrize("name", FALSE)
def test_a_false_lemma_is_refuted(name):
    result = prove(*FALSE[name])
    assert (result.status, bool(result), result.certificate) == ("refuted", False, None)
    assert "Counterexample" in str(result)


def test_a_counterexample_holds_in_plain_python():
    v = prove(*FALSE["by a billionth"]).counterexample
    slope, length = np.dot(v["g"], v["s"]), np.dot(v["s"], v["s"])
    assert isinstance(length, Fraction)
    assert v["f1"] <= v["f0"] + slope + v["L"] / 2 * length
    assert slope + v["t"] / 2 * length <= 0 < min(v["t"], v["L"])
    assert v["f0"] - v["f1"] < (v["t"] - v["L"] + TINY) / 2 * length


def test_a_proof_lists_the_multipliers_and_then_the_squares():
    lines = [" ".join(line.split()) for line in str(prove(*TRUE["projection"])).splitlines()]
    assert lines[-3:-1] == ["2 × H1", "2 × H2"]
    assert lines[-1].startswith("1 × ‖")


def test_hypotheses_that_contradict_each_other_prove_nothing():
    result = prove(f0 <= 0, [DESCENT, s @ s <= -1])
    assert result.status == "open"
    assert "contradict" in result.reason


def test_a_search_without_time_is_open_and_has_no_certificate(tmp_path):
    result = prove(*TRUE["fista"], seconds=1e-9)
    assert result.status == "open"
    with pytest.raises(InputError, match="no certificate"):
        result.save(tmp_path / "proof.json")


def test_a_hint_picks_the_multiplier_and_a_wrong_one_is_harmless():
    bound = x**2 <= z**2
    assert "5/2  ×  H1" in str(prove(x**2 <= 3 * z**2, [bound], hints={bound: 2.5}))
    assert prove(x**2 <= 3 * z**2, [bound], hints=[-7])
    assert prove(x**2 <= z**2 / 2, [bound], hints=[1]).status == "refuted"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: prove(True), "must compare symbols"),
        (lambda: prove(a <= 1, 3), "list of statements"),
        (lambda: prove(a <= 1, [0 < a < 1]), "chains"),
        (lambda: prove(a <= 1, [a <= 0], hints=[]), "for each hypothesis"),
        (lambda: prove(a <= 1, [a <= 0], hints=[b]), "no symbol of the lemma"),
        (lambda: prove(a <= positives("a")), "two kinds"),
        (lambda: prove(a <= 1, seconds=0), "seconds"),
        (lambda: x * y, "inner product"),
        (lambda: x <= y, "no order"),
        (lambda: x + a, "cannot be added"),
        (lambda: a**0.5, "square both sides"),
        (lambda: math.sqrt(a), "has no value"),
        (lambda: a + math.nan, "finite"),
        (lambda: vectors("x x"), "distinct names"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(InputError, match=message):
        call()
