"""The papers' printed numbers and curves. They are shown and compared with, and never enter a job."""

import tomllib
from dataclasses import dataclass
from decimal import Decimal
from functools import cache, reduce
from operator import getitem
from pathlib import Path
from typing import Any

import numpy as np

from palmverify.reproductions.curves import Curve

FILE = Path(__file__).with_name("published.toml")
CURVES = FILE.with_name("published_curves.toml")


@dataclass(frozen=True)
class Published:
    """A printed number, its printed standard deviation if it has one, and the decimals it was printed to."""

    value: float
    deviation: float | None
    decimals: int

    @property
    def rounding(self) -> float:
        """Half a unit of the last printed digit."""
        return 0.5 * 10.0**-self.decimals

    def __str__(self) -> str:
        spread = "" if self.deviation is None else f" ± {self.deviation:.{self.decimals}f}"
        return f"{self.value:.{self.decimals}f}{spread}"


def published(*keys: str) -> Published:
    """The entry of `published.toml` at these keys.

    Examples
    --------
    >>> print(published("titan", "error", "cbcl", "titan"))
    0.11939 ± 0.00072
    """
    entry = reduce(getitem, keys, _entries(FILE))
    value, deviation = (entry[0], float(entry[1])) if isinstance(entry, list) else (entry, None)
    return Published(float(value), deviation, max(0, -int(Decimal(value).as_tuple().exponent)))


def published_curve(*keys: str) -> Curve:
    """The entry of `published_curves.toml` at these keys.

    Examples
    --------
    >>> round(published_curve("titan", "objective", "movielens1m", "titan-no").end)
    190216
    """
    entry = reduce(getitem, keys, _entries(CURVES))
    return Curve(np.array(entry["x"], dtype=float), np.array(entry["y"], dtype=float))


@cache
def _entries(file: Path) -> Any:
    return tomllib.loads(file.read_text(encoding="utf-8"), parse_float=Decimal)
