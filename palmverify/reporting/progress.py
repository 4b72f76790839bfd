"""Shows that a long audit is alive, on a terminal, in a notebook and in a log."""

import multiprocessing
import sys
import time

QUIET_SECONDS = 3.0
# The pause between two reports: where one overwrites the last, and in a log.
SHORT_PAUSE, LONG_PAUSE = 0.5, 10.0


class SweepCounter:
    """Writes the count of audited sweeps to standard error, once an audit has taken a few seconds."""

    def __init__(self, total: int | None) -> None:
        self._of_total = "" if total is None else f" of {total}"
        self._began = time.monotonic()
        # A worker's lines would run into those of the program that started it.
        self._next = self._began + (
            QUIET_SECONDS if multiprocessing.parent_process() is None else float("inf")
        )
        self._width = 0

    def __call__(self, sweeps: int) -> None:
        if (now := time.monotonic()) < self._next or sys.stderr is None:
            return
        line = f"audit: sweep {sweeps}{self._of_total} after {now - self._began:.0f} s"
        overwrites = sys.stderr.isatty() or "ipykernel" in sys.modules
        print(
            f"\r{line}" if overwrites else line, end="" if overwrites else "\n", file=sys.stderr, flush=True
        )
        self._next = now + (SHORT_PAUSE if overwrites else LONG_PAUSE)
        self._width = len(line) if overwrites else 0

    def close(self) -> None:
        """Wipe the last count, where it can be."""
        if self._width:
            print("\r" + " " * self._width, end="\r", file=sys.stderr, flush=True)
