"""How far printing can have moved the numbers of a column."""

import numpy as np

from palmverify.arrays import Array
from palmverify.files.tables.numerals import rounding_error


def with_errors(texts: list[str]) -> tuple[Array, Array]:
    """The values, and how far printing can have moved each.

    A format such as %g drops zeros at the end, so that 12.5 may stand for 12.5000. The column has one format,
    so a value has at least the decimals of any larger one, and the significant digits of any smaller one.
    """
    values = np.array(texts, dtype=np.float64)
    errors = np.array([rounding_error(text) for text in texts])
    sized = np.isfinite(values) & (values != 0) & (errors > 0)
    if not sized.any():
        return values, np.nan_to_num(errors)
    decades, which = np.unique(np.floor(np.log10(np.abs(values[sized]))), return_inverse=True)
    finest = np.full(len(decades), np.inf)
    np.minimum.at(finest, which, np.log10(errors[sized]))
    bounds = 10 ** np.min(finest + np.maximum(decades[:, None] - decades, 0), axis=1)
    errors[sized] = bounds[which]
    errors[values == 0] = bounds.min()
    return values, np.nan_to_num(errors)
