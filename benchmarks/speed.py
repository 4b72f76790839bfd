"""Time each case beside its peers and floors, with the same threads, start and accuracy."""

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from threadpoolctl import threadpool_limits

from benchmarks import audits, factorisations, output, projections
from benchmarks.starting import start_up
from benchmarks.timing import Case, measure

CASES: dict[str, Callable[[], Case]] = {
    "palm": factorisations.palm_dense,
    "titan": factorisations.titan_dense,
    "classic": factorisations.palm_sparse,
    "plain-nmf": factorisations.plain_nmf,
    "completion": factorisations.completion,
    "transport-36": partial(projections.transport, 36),
    "transport-200": partial(projections.transport, 200),
    "ellipsoids": projections.ellipsoids,
    "audit": audits.palm,
    "audit-titan": audits.titan,
    "audit-inexact": audits.inexact,
    "audit-no-method": audits.without_method,
    "audit-coordinates": audits.coordinates,
    "import": partial(start_up, "`import palmverify`", "-c", "import palmverify"),
    "help": partial(start_up, "`palmverify --help`", "-m", "palmverify", "--help"),
}
HEADER = ("Case", "Ours", "Solver's clock", "Compile", "Beside", "Its time", "Ratio", "Target", "Verdict")


def _with_spread(seconds: dict[str, Any]) -> str:
    spread = (seconds["high"] - seconds["low"]) / 2 / seconds["median"]
    return f"{output.duration(seconds['median'])} ± {spread:.0%}"


def _rows(result: dict[str, Any]) -> Iterator[list[str]]:
    ours = [
        result["title"] + (" (stand-in)" if result["data"] == "stand-in" else ""),
        _with_spread(result["seconds"]),
        output.duration(result["solver_seconds"]) if result["solver_seconds"] else "",
        f"{result['compile_seconds']:.1f} s" if result["compile_seconds"] else "",
    ]
    for other in result["references"]:
        word, bound = ("as long", "≤") if other["kind"] == "floor" else ("as fast", "≥")
        ratio, target = (
            f"{other['ratio']:.2f} × {word}",
            f"{bound} {other['target']:g}" if other["target"] else "",
        )
        yield [*ours, other["label"], _with_spread(other["seconds"]), ratio, target, other["verdict"]]
        ours = [""] * len(ours)


def main(words: Sequence[str] | None = None) -> int:
    """Print the table. The status is 1 if a peer's result is not ours; a missed target is only reported."""
    options = output.parse("benchmarks", __doc__, CASES, 7, words)
    results = []
    with threadpool_limits(options.threads):
        for name in options.cases:
            print(f"timing {name}", file=sys.stderr)
            results.append({"name": name, **measure(CASES[name], options.rounds, time.perf_counter)})
    output.finish(
        options, results, output.table(HEADER, (row for result in results for row in _rows(result)))
    )
    return int(
        any(other["verdict"] == "results differ" for result in results for other in result["references"])
    )
