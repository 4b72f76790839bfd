"""Writing the factors of a fit, for NumPy or for MATLAB."""

from pathlib import Path
from typing import Any

import numpy as np
import scipy.io

from palmverify.atomic import atomic_path
from palmverify.run import Run

FORMAT = 1
SUFFIXES = (".npz", ".mat")


def save_factors(path: Path, run: Run, row_ids: np.ndarray, column_ids: np.ndarray) -> None:
    """Write U, V, the ids of U's rows and V's columns, and the objective at each sweep."""
    ids = {"row_ids": row_ids, "column_ids": column_ids}
    content: dict[str, Any] = {
        "format": FORMAT,
        "U": run.z[0],
        "V": run.z[1],
        "objective": run.objective,
        **ids,
    }
    with atomic_path(path) as scratch, scratch.open("wb") as stream:
        if path.suffix.lower() == ".mat":
            # As objects, texts become a cell array, and not a char matrix padded with spaces.
            cells = {name: v.astype(object) if v.dtype.kind == "U" else v for name, v in ids.items()}
            scipy.io.savemat(stream, content | cells, oned_as="column")
        else:
            np.savez(stream, **content)
