"""Showing how a long command gets on: a bar on a terminal, and plain lines in a log."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Self

from rich import progress
from rich.console import Console

if TYPE_CHECKING:
    from palmverify.run import Progress


class Meter:
    """A context that shows one task at a time on standard error.

    A log gets a task's first update, and then at most one line in `seconds_between_lines`.
    """

    def __init__(self, seconds_between_lines: float = 5.0) -> None:
        self._console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
        self._bar = progress.Progress(
            progress.BarColumn(bar_width=20),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            progress.TextColumn("{task.description}", markup=False),
            console=self._console,
            transient=True,
            refresh_per_second=2,
        )
        self._task: progress.TaskID | None = None
        self._pause, self._next_line = seconds_between_lines, 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._task is not None:
            self._bar.stop()

    def say(self, text: str) -> None:
        """Print a line that stays."""
        self._console.print(text)

    def start(self, text: str, total: float | None = None) -> None:
        """Begin a task of `total` units of work, if that is known."""
        self._next_line = 0.0
        if self._console.is_interactive:
            if self._task is not None:
                self._bar.remove_task(self._task)
            self._task = self._bar.add_task(text, total=total)
            self._bar.start()

    def update(self, done: float, text: str, line: str | None = None) -> None:
        """Show `done` finished units, with `text` beside the bar. A log gets `line`, or else `text`."""
        if self._task is not None:
            self._bar.update(self._task, completed=done, description=text)
        elif (now := time.monotonic()) >= self._next_line:
            self.say(line or text)
            self._next_line = now + self._pause

    @contextmanager
    def waiting(self, text: str) -> Iterator[None]:
        """Show the time that a task has taken so far, where it cannot tell how much is left."""
        self.start(text)
        began, finished = time.monotonic(), threading.Event()

        def tell() -> None:
            while self._task is None and not finished.wait(self._pause):
                self.say(f"{text}: {time.monotonic() - began:.0f} s so far")

        teller = threading.Thread(target=tell, daemon=True)
        teller.start()
        try:
            yield
        finally:
            finished.set()
            teller.join()

    def sweeps(self, limit: int | None) -> Callable[["Progress"], None]:
        """Begin a solve of at most `limit` sweeps, and return the callback for it."""
        self.start("starting", limit)
        of_limit = f" of {limit}" if limit else ""
        return lambda sweep: self.update(
            sweep.iteration, f"sweep {sweep.iteration}{of_limit}: objective {sweep.objective:.8g}"
        )
