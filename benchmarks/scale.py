"""How time and memory grow with a tenfold size, and five sweeps on a problem of Netflix's size."""

import multiprocessing
import resource
import statistics
import sys
import time
import tracemalloc
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from threadpoolctl import threadpool_limits

import palmverify as pv
from benchmarks import output
from benchmarks.timing import interleaved
from palmverify.applications import Ratings, completion_start, matrix_completion, nmf_start, sparse_nmf
from palmverify.applications.transport import multimarginal_transport, transport_start

MOST_GROWTH = 13
MOST_GIBIBYTES = 8
NETFLIX = {"users": 480_189, "items": 17_770, "each": 210}

Work = Callable[[], object]


def generated_ratings(users: int, items: int, each: int) -> Ratings:
    """Random stars. Each user rates one item in each of `each` equal stretches, so that no pair repeats."""
    generator, stretch = np.random.default_rng(0), items // each
    columns = generator.integers(0, stretch, (users, each), dtype=np.int32)
    columns += stretch * np.arange(each, dtype=np.int32)
    stars = generator.integers(1, 6, columns.size, dtype=np.uint8)
    return Ratings(np.repeat(np.arange(users, dtype=np.int32), each), columns.ravel(), stars, (users, items))


def _completion(ratings: Ratings, rank: int, sweeps: int) -> Callable[[], pv.Run]:
    problem, start = matrix_completion(ratings, rank), completion_start(ratings, rank)
    return partial(pv.solve, problem, start, pv.TITAN(pv.surrogates.Composite()), sweeps, 0)


def _nmf(M: Any, sweeps: int) -> Callable[[], pv.Run]:
    return partial(pv.solve, sparse_nmf(M, 25, M.shape[0] // 4), nmf_start(M, 25), pv.PALM(), sweeps, 0)


def _dense(columns: int, sweeps: int) -> Callable[[], pv.Run]:
    return _nmf(np.random.default_rng(0).random((361, columns)), sweeps)


def _sparse(entries: int) -> Work:
    shape = (entries // 30, entries // 5)
    return _nmf(scipy.sparse.random_array(shape, density=entries / shape[0] / shape[1], rng=0), 20)


def _transport(cells: int) -> Work:
    problem = multimarginal_transport(3, cells)
    method = pv.InexactPALM(0.01, pv.schedules.Floored(pv.schedules.Power(0.1, 0.75), 1e-7))
    return partial(pv.solve, problem, transport_start(3, cells), method, 20, 0)


def _audited(sweeps: int) -> Work:
    solve = _dense(500, sweeps)
    return lambda: pv.audit(solve())


class Growth(NamedTuple):
    """A piece of work at two sizes. Its time is shown for one of `units` sweeps."""

    title: str
    build: Callable[[int], Work]
    sizes: tuple[int, int]
    units: int


GROWTHS = {
    "ratings": Growth(
        "Completion sweep, 1 to 10 million ratings",
        lambda users: _completion(generated_ratings(users, 3500, 166), 5, 10),
        (6024, 60_240),
        10,
    ),
    "dense": Growth(
        "NMF sweep, dense, 0.88 to 8.8 million entries", lambda n: _dense(n, 30), (2429, 24_290), 30
    ),
    "sparse": Growth("NMF sweep, sparse, 0.2 to 2 million entries", _sparse, (200_000, 2_000_000), 20),
    "transport": Growth("PALM-I sweep, transport, K = 60 to 190", _transport, (60, 190), 20),
    "sweeps": Growth("Whole NMF run and its audit, 100 to 1,000 sweeps", _audited, (100, 1000), 1),
}


def _peak_bytes(build: Callable[[int], Work], size: int) -> int:
    """The most that Python and NumPy hold at once, from making the data to the end of the work."""
    tracemalloc.start()
    build(size)()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def grow(growth: Growth, rounds: int) -> dict[str, Any]:
    """Time and memory at both sizes."""
    works = [growth.build(size) for size in growth.sizes]
    for work in works:
        work()  # compiles, untimed
    seconds = [timing.summary() for timing in interleaved(works, rounds, time.perf_counter, growth.units)]
    peaks = [_peak_bytes(growth.build, size) for size in growth.sizes]
    factors = {
        "time_growth": seconds[1]["median"] / seconds[0]["median"],
        "memory_growth": peaks[1] / peaks[0],
    }
    verdict = "met" if max(factors.values()) <= MOST_GROWTH else "missed"
    return {"title": growth.title, "seconds": seconds, "peak_bytes": peaks, **factors, "verdict": verdict}


def _five_sweeps(threads: int, shape: dict[str, int]) -> dict[str, Any]:
    with threadpool_limits(threads):
        began, ratings = time.perf_counter(), generated_ratings(**shape)
        run = _completion(ratings, 13, 5)()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return {
        "title": f"Completion sweep, {len(ratings) / 1e6:.4g} million ratings, rank 13",
        "sweeps": run.iterations,
        "solver_seconds": statistics.median(np.diff(run.seconds).tolist()),
        "total_seconds": time.perf_counter() - began,
        "peak_bytes": peak,
        "verdict": "met" if run.iterations == 5 and peak <= MOST_GIBIBYTES * 2**30 else "missed",
    }


def netflix(threads: int) -> dict[str, Any]:
    """Five sweeps in a new process, whose resident peak covers the data, the start and the interpreter."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(_five_sweeps, threads, NETFLIX).result()


def _row(result: dict[str, Any]) -> list[str]:
    if result["name"] == "netflix":
        seconds = f"{output.duration(result['solver_seconds'])}; {result['total_seconds']:.0f} s with set-up"
        memory = f"{result['peak_bytes'] / 2**30:.2f} GiB"
        return [
            result["title"],
            seconds,
            "",
            memory,
            "",
            f"5 sweeps in {MOST_GIBIBYTES} GiB",
            result["verdict"],
        ]
    return [
        result["title"],
        " to ".join(output.duration(seconds["median"]) for seconds in result["seconds"]),
        f"{result['time_growth']:.1f} ×",
        " to ".join(f"{peak / 2**20:.1f}" for peak in result["peak_bytes"]) + " MiB",
        f"{result['memory_growth']:.1f} ×",
        f"≤ {MOST_GROWTH} ×",
        result["verdict"],
    ]


def main(words: Sequence[str] | None = None) -> None:
    """Print the table."""
    options = output.parse("benchmarks.scale", __doc__, [*GROWTHS, "netflix"], 3, words)
    results = []
    with threadpool_limits(options.threads):
        for name in options.cases:
            print(f"timing {name}", file=sys.stderr)
            result = netflix(options.threads) if name == "netflix" else grow(GROWTHS[name], options.rounds)
            results.append({"name": name, **result})
    header = ("Case", "Time", "Growth", "Peak memory", "Growth", "Target", "Verdict")
    output.finish(options, results, output.table(header, map(_row, results)))


if __name__ == "__main__":
    main()
