"""Showing how a solve gets on: a bar on a terminal, and plain lines in a log."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, TextColumn, TimeElapsedColumn
from rich.progress import Progress as Bar

from palmverify.run import Progress

_SECONDS_BETWEEN_LINES = 5.0


@contextmanager
def sweep_display(sweeps: int | None) -> Iterator[Callable[[Progress], None]]:
    """A callback for `solve` that writes to standard error. `sweeps` is their limit, if there is one."""
    console = Console(stderr=True, markup=False, highlight=False, soft_wrap=True)
    columns = (BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}"))
    bar = Bar(*columns, console=console, transient=True)
    task, next_line = bar.add_task("starting", total=sweeps), 0.0
    limit = f" of {sweeps}" if sweeps else ""

    def show(progress: Progress) -> None:
        nonlocal next_line
        text = f"sweep {progress.iteration}{limit}: objective {progress.objective:.8g}"
        if console.is_terminal:
            bar.update(task, completed=progress.iteration, description=text)
        elif progress.seconds >= next_line:
            console.print(text)
            next_line = progress.seconds + _SECONDS_BETWEEN_LINES

    if console.is_terminal:
        with bar:
            yield show
    else:
        yield show
