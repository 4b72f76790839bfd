"""`python -m benchmarks`."""

import os
import sys
import tempfile

if __name__ == "__main__":
    # An empty cache, set before Numba is imported, so that the table shows what compiling costs.
    with tempfile.TemporaryDirectory() as cache:
        os.environ["NUMBA_CACHE_DIR"] = cache
        from benchmarks.speed import main

        sys.exit(main())
