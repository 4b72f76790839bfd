"""The exact prox of the exponential penalty."""

import math

from numba import types

from palmverify.arrays import Array
from palmverify.kernels.compiling import compiled, reads, writes

# Newton's method gains at least one bit a step, and that little only at the branch point of Lambert's W.
MOST_STEPS = 64


@compiled(reads(), reads(), types.float64, writes())
def exponential_prox(x: Array, gammas: Array, theta: float, out: Array) -> None:
    """Write the global minimisers u of (u − x)²/2 + γ(1 − exp(−θ|u|)).

    The nonzero candidate has the size |x| + w/θ, where w = W₀(−a) is the largest root of w + a·exp(−w) and
    a = γθ²·exp(−θ|x|). That function is convex, so Newton's method falls to its root from w = 0.
    """
    for j in range(len(x)):
        size, gamma = abs(x[j]), gammas[j]
        a = gamma * theta * theta * math.exp(-theta * size)
        if a >= 1 / math.e:
            out[j] = 0.0
            continue
        w, pull = 0.0, a
        for _ in range(MOST_STEPS):
            fall = (w + pull) / (1 - pull)
            if not w - fall < w:
                break
            w -= fall
            if fall * fall < 1e-17 * (1 - pull) * -w:  # the next step would be lost in rounding
                break
            pull = a * math.exp(-w)
        root = size + w / theta
        # Beyond γθ zero is no local minimiser, and the gain over it may be too small to have a reliable sign.
        if root <= 0 or (
            size <= gamma * theta and root * (size - root / 2) <= -gamma * math.expm1(-theta * root)
        ):
            out[j] = 0.0
        else:
            out[j] = math.copysign(root, x[j])
