"""Sequences of known rate, with transients, noise and floors of several kinds."""

import numpy as np

from palmverify import fit_rate

TRANSIENTS = ("none", "additive", "multiplicative", "slow start", "plateau", "wiggle")
FLOORS = ("none", "added", "clipped", "noisy")


def with_transient(clean, name, duration, rng):
    k = np.arange(clean.size)
    fading, size = np.exp(-5 * k / duration), rng.uniform(1, 10)
    return {
        "none": clean,
        "additive": clean + size * (clean > 0) * (0.01 * clean[int(duration)] / size) ** (k / duration),
        "multiplicative": clean * (1 + size * fading),
        "slow start": clean * (1 - 0.9 * fading),
        "plateau": np.minimum(clean, clean[int(duration)]),
        "wiggle": clean * np.exp(fading * np.sin(k)),
    }[name]


def with_floor(values, name, level, rng):
    return {
        "none": values,
        "added": values + level,
        "clipped": np.maximum(values, level),
        "noisy": values + level * np.abs(rng.standard_normal(values.size)),
    }[name]


def known_sequence(kind, rng, noise=0.05, shift=1.0, lengths=(300, 1000, 5000)):
    """A sequence, and its factor or exponent."""
    length = int(rng.choice(lengths))
    k = np.arange(length)
    transient, floor = rng.choice(TRANSIENTS), rng.choice(FLOORS)
    if kind == "linear":
        truth = 1 - 10 ** rng.uniform(np.log10(8 / length), np.log10(0.4))
        clean, level = truth**k, 10 ** rng.uniform(-16, -9)
    elif kind == "sublinear":
        truth = rng.uniform(0.25, 3)
        clean = (1 + k / shift) ** -truth
        level = clean[-1] * 10 ** rng.uniform(-4, 0.5)
    else:
        truth = int(rng.integers(3, 60))
        clean, level = np.maximum(1 - k / truth, 0), 1e-15
    useful = np.count_nonzero(clean > level)
    values = with_transient(clean, transient, max(1, rng.uniform(0.02, 0.12) * useful), rng)
    values = with_floor(values * np.exp(noise * rng.standard_normal(length)), floor, level, rng)
    return 10 ** rng.uniform(-3, 3) * values, truth


def score(kind, cases, **options):
    """The shares with the right kind, with an accurate value too, and with the truth in the interval."""
    rng, counts = np.random.default_rng(0), np.zeros(3)
    for _ in range(cases):
        errors, truth = known_sequence(kind, rng, **options)
        rate = fit_rate(errors)
        if rate.kind == kind == "finite":
            counts += 1
        elif rate.kind == kind:
            miss = abs(rate.factor - truth) / 0.005 if kind == "linear" else abs(rate.exponent - truth) / 0.05
            counts += (1, miss <= 1, rate.interval[0] <= truth <= rate.interval[1])
    return counts / cases


if __name__ == "__main__":
    print("right kind, accurate, truth in the interval")
    for kind in ("finite", "linear", "sublinear"):
        print(kind, score(kind, 1000))
    print("sublinear, (k + 15)**-p", score("sublinear", 300, shift=15))
    print("sublinear, 60 or 150 values", score("sublinear", 300, lengths=(60, 150)))
