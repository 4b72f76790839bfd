"""The logarithm of a sequence in about a hundred bins, so that a fit costs the same at any length."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from palmverify.arrays import Array

WIDEST = 1 / 48  # of the sequence's length
GROWTH = 0.1  # a bin spans at most this share of its own k, so that a power is nearly straight across it
MEDIAN_TO_DEVIATION = 1.4826  # for the absolute values of normal noise


def noise_level(logs: Array) -> float:
    """The deviation of the noise in `logs`, from second differences, which a smooth trend barely moves."""
    if logs.size < 3:
        return 0.0
    return MEDIAN_TO_DEVIATION * float(np.median(np.abs(np.diff(logs, 2)))) / np.sqrt(6)


@dataclass(frozen=True)
class Bins:
    """For each bin: its first k, its mean k, the mean logarithm, the number of values, and their noise."""

    first: Array
    centre: Array
    mean: Array
    size: Array
    noise: Array

    @classmethod
    def of(cls, k: Array, logs: Array) -> Self:
        """Bin the values `logs` taken at the increasing indices `k`."""
        edges = [0]
        while edges[-1] < k.size:
            edges.append(edges[-1] + max(1, int(min(GROWTH * edges[-1], WIDEST * k.size))))
        starts = edges[:-1]
        size = np.diff([*starts, k.size]).astype(float)
        centre, mean = np.add.reduceat(k, starts) / size, np.add.reduceat(logs, starts) / size
        # Noise grows toward a noisy floor, so a bin takes that of its neighbourhood where it is clearly
        # larger.
        quietest = min(noise_level(part) for part in np.array_split(logs, 1 + min(logs.size // 60, 3)))
        roughness = np.pad(np.diff(logs, 2) ** 2 / 6, (0, min(2, logs.size)))
        nearby = np.ones(min(5, size.size))
        local = np.convolve(np.add.reduceat(roughness, starts), nearby, "same") / np.convolve(
            size, nearby, "same"
        )
        return cls(k[starts], centre, mean, size, np.sqrt(np.maximum(1.2 * quietest**2, 0.7 * local)))
