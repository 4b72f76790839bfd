"""The command line, Markdown tables and JSON file that both benchmark commands share."""

import argparse
import json
import os
import platform
import re
from collections.abc import Collection, Iterable, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_info

from palmverify.atomic import write_text

FORMAT = 1


def parse(
    module: str, description: str | None, cases: Collection[str], rounds: int, words: Sequence[str] | None
) -> argparse.Namespace:
    """Read the command line. `cases` comes back as the chosen ones, or all."""
    parser = argparse.ArgumentParser(f"python -m {module}", description=description)
    parser.add_argument(
        "cases", nargs="*", metavar="CASE", help=f"any of {', '.join(cases)}; the default is all"
    )
    parser.add_argument("--rounds", type=int, default=rounds, help="timed calls of each contender")
    parser.add_argument("--threads", type=int, default=1, help="the limit for BLAS and for our kernels")
    parser.add_argument(
        "--json", type=Path, default=Path("build", f"{module}.json"), help="where all samples go"
    )
    options = parser.parse_args(words)
    if unknown := [name for name in options.cases if name not in cases]:
        parser.error(f"there is no case {unknown[0]!r}; choose from {', '.join(cases)}")
    if min(options.rounds, options.threads) < 1:
        parser.error("--rounds and --threads must be at least 1")
    options.cases = options.cases or list(cases)
    return options


def duration(seconds: float) -> str:
    """Three digits and a unit."""
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{1e3 * seconds:.3g} ms"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A Markdown table."""
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))


def _processor() -> str:
    description = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", description.read_text()) if description.exists() else None
    return found[1] if found else platform.processor() or platform.machine()


def finish(options: argparse.Namespace, results: list[dict[str, Any]], text: str) -> None:
    """Print the table and what it was measured on, and write everything to the JSON file."""
    from palmverify.kernels.thin import PANEL

    libraries = [info for info in threadpool_info() if info["user_api"] == "blas"]
    environment = {
        "processor": _processor(),
        "cores": os.cpu_count(),
        "threads": options.threads,
        "BLAS": ", ".join(
            sorted({f"{i['internal_api']} {i.get('architecture', '')}".strip() for i in libraries})
        ),
        "kernel panel": PANEL,
        "Python": platform.python_version(),
        **{name: version(name) for name in ("numpy", "scipy", "numba")},
    }
    print(text, "", "; ".join(f"{name}: {value}" for name, value in environment.items()) + ".", sep="\n")
    record = {"format": FORMAT, "environment": environment, "cases": results}
    write_text(options.json, json.dumps(record, indent=1, ensure_ascii=False))
