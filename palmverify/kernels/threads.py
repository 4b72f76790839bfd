"""Spreading a kernel's rows over as many threads as BLAS may use.

So one setting governs both: `OPENBLAS_NUM_THREADS`, `threadpoolctl.threadpool_limits`, or the limit that
joblib and Dask give their workers. Each row is computed alone, so results do not depend on the count.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

# With fewer matrix entries than this, waking a thread costs more than it saves.
ENTRIES_PER_THREAD = 200_000


@cache
def _blas_libraries() -> list[Any]:
    """NumPy's own BLAS where it can be told apart, since other packages bring ones built without threads."""
    libraries = ThreadpoolController().select(user_api="blas").lib_controllers
    return [library for library in libraries if "numpy" in Path(library.filepath).parent.name] or libraries


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool a process, since threads do not survive a fork."""
    return ThreadPoolExecutor(os.cpu_count(), thread_name_prefix="palmverify")


def thread_count() -> int:
    """How many threads BLAS may use now."""
    return max((library.num_threads for library in _blas_libraries()), default=1)


def over_rows(kernel: Callable[..., None], starts: NDArray[np.uint64], *arguments: Any) -> None:
    """Call `kernel(first, last, starts, *arguments)` on ranges of rows with about equally many entries.

    Row i holds the entries from `starts[i]` up to `starts[i + 1]`, as in a CSR matrix.
    """
    rows, entries = len(starts) - 1, int(starts[-1])
    parts = entries // ENTRIES_PER_THREAD
    if parts < 2 or (parts := min(parts, thread_count())) < 2:
        kernel(0, rows, starts, *arguments)
        return
    cuts = np.searchsorted(starts, np.arange(1, parts, dtype=np.uint64) * np.uint64(entries // parts))
    own, *others = pairwise([0, *cuts.tolist(), rows])
    pending = [_pool(os.getpid()).submit(kernel, *part, starts, *arguments) for part in others]
    kernel(*own, starts, *arguments)
    for part in pending:
        part.result()
