"""The constants of ‖P(UV − M)‖²/2, where P keeps all entries or some of them."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from palmverify.arrays import Array, norm
from palmverify.errors import InputError


def spectral_norm(gram: Array) -> float:
    """The largest eigenvalue of a Gram matrix, computed to rounding; NaN if the matrix overflowed."""
    return max(float(np.linalg.eigvalsh(gram)[-1]), 0.0) if math.isfinite(gram.sum()) else math.nan


def gram_norm(moduli: str) -> Callable[[Array], float]:
    """The norm that turns VVᵀ or UᵀU into a modulus."""
    if moduli not in ("spectral", "frobenius"):
        raise InputError(f'moduli must be "spectral" or "frobenius", not {moduli!r}')
    return spectral_norm if moduli == "spectral" else norm


def joint_lipschitz(data_norm: float, radii: Sequence[float]) -> float:
    """A Lipschitz constant of the whole gradient while ‖U‖ ≤ a and ‖V‖ ≤ b.

    The second derivative along (A, B) is ‖P(AV + UB)‖² + 2⟨P(UV − M), AB⟩. By Cauchy–Schwarz its size is at
    most (a² + b² + ab + ‖PM‖)(‖A‖² + ‖B‖²).
    """
    a, b = radii
    return a * a + b * b + a * b + data_norm


def magnitude(data_norm: float, U: Array, V: Array) -> float:
    """A bound on the terms that f sums: (‖PM‖ + Σₖ ‖uₖ‖‖vₖ‖)²/2."""
    size = data_norm + float(np.sqrt(np.einsum("ik,ik->k", U, U)) @ np.sqrt(np.einsum("kj,kj->k", V, V)))
    return 0.5 * size * size
