"""Measures the audit: the planted faults that it catches and names, its false alarms, and its cost."""

import argparse
import sys
import time
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np
from threadpoolctl import threadpool_limits

import palmverify as pv
from benchmarks.faults.catalogue import FAULTS
from benchmarks.faults.correct import draw
from benchmarks.faults.long_trace import audit_generator
from benchmarks.faults.scoring import Outcome, audit_with, is_inert, smallest_caught
from benchmarks.output import table

LEAST_CAUGHT, LEAST_NAMED = 0.95, 0.9


def planted(seeds: Sequence[int], dtype: str) -> bool:
    """Print the scores by kind, and every miss."""
    outcomes = [
        Outcome(k, fault, seed, audit_with(fault, seed, dtype=dtype)) for k, fault in FAULTS for seed in seeds
    ]
    groups = {str(kind): [o for o in outcomes if o.kind == kind] for kind, _ in FAULTS} | {"all": outcomes}
    rows = []
    for name, group in groups.items():
        scores = (sum(o.caught for o in group), sum(o.named for o in group))
        shares = (f"{score} ({score / len(group):.1%})" for score in scores)
        rows.append([name, str(len(group) // len(seeds)), str(len(group)), *shares])
    print(table(["Kind", "Faults", "Runs", "Caught", "Right kind and block first"], rows), end="\n\n")
    misses: dict[tuple[str, str], list[str]] = defaultdict(list)
    for o in (o for o in outcomes if not o.named):
        said = (
            f"{o.report.causes[0].kind} in block {o.report.causes[0].block}"
            if o.report.causes
            else "no cause"
        )
        twin = " (the same iterates)" if o.report.causes and o.report.causes[0].kind == o.fault.twin else ""
        if not o.caught:
            said = "nothing" + " (the fault changes no iterate)" * is_inert(o.fault, o.seed, dtype)
        misses[f"{o.kind}: {o.fault.name}", said + twin].append(str(o.seed))
    print(table(["Miss", "The audit said", "Seeds"], ([*key, " ".join(s)] for key, s in misses.items())))
    caught, named = np.mean([(o.caught, o.named) for o in outcomes], axis=0)
    return bool(caught >= LEAST_CAUGHT and named >= LEAST_NAMED)


def sizes(seed: int, dtype: str) -> bool:
    """Print the smallest size at which each fault with a size is still caught."""
    rows = []
    for kind, fault in FAULTS:
        if fault.size is not None:
            smallest = smallest_caught(fault, seed, dtype)
            found = "not caught" if smallest is None else f"{smallest:.0e}"
            rows.append([f"{kind}: {fault.name}", fault.solver.name, f"{fault.size:g}", found])
    print(table(["Fault", "Solver", "Planted size", "Smallest caught"], rows))
    return True


def false_alarms(seeds: range) -> bool:
    """Print the verdicts on correct runs by trait, and every report that objects."""
    counts: dict[str, Counter[pv.Verdict]] = defaultdict(Counter)
    for seed in seeds:
        run = draw(seed)
        report = run.audit()
        for trait in (*run.traits, "all"):
            counts[trait][report.verdict] += 1
        if report.verdict == pv.Verdict.VIOLATED:
            print(f"Seed {seed}, {run.solver.name}, {', '.join(run.traits)}:\n{report}\n")
    rows = ([trait, *(str(counts[trait][verdict]) for verdict in pv.Verdict)] for trait in sorted(counts))
    print(table(["Runs", *pv.Verdict], rows))
    return not counts["all"][pv.Verdict.VIOLATED]


def long_trace(sweeps: int) -> bool:
    """Print what the audit of a long generator costs."""
    cost = audit_generator(sweeps)
    print(
        f"{cost.report.heading}. {cost.cpu_seconds:.1f} CPU-seconds with the solver's. Peak memory rose by "
        f"{cost.added_bytes / 1e6:.0f} MB; the iterates would fill {cost.trace_bytes / 1e6:.0f} MB. "
        f"At most {cost.most_alive} values of a block were alive at once."
    )
    return cost.report.ok


def main(words: Sequence[str] | None = None) -> int:
    """The exit status is 1 if a target is missed."""
    parser = argparse.ArgumentParser(
        "python -m benchmarks.faults",
        description=__doc__,
        epilog="Example: python -m benchmarks.faults --correct 200",
    )
    what = parser.add_mutually_exclusive_group()
    what.add_argument(
        "--seeds", type=int, default=5, help="problems for each planted fault (the default run)"
    )
    what.add_argument(
        "--sizes", action="store_true", help="find the smallest size of each fault that is caught"
    )
    what.add_argument("--correct", type=int, metavar="RUNS", help="audit this many correct runs")
    what.add_argument("--long", type=int, metavar="SWEEPS", help="audit a generator of this many sweeps")
    parser.add_argument(
        "--first-seed", type=int, default=10_000, help="the audit was developed on seeds below this"
    )
    parser.add_argument(
        "--dtype", choices=["float64", "float32"], default="float64", help="of the faulty solvers"
    )
    options = parser.parse_args(words)
    if options.first_seed < 0 or any(
        n is not None and n < 1 for n in (options.seeds, options.correct, options.long)
    ):
        parser.error("a count must be at least 1, and a seed at least 0")
    first, began = options.first_seed, time.process_time()
    with threadpool_limits(1):
        if options.correct:
            met = false_alarms(range(first, first + options.correct))
        elif options.long:
            met = long_trace(options.long)
        elif options.sizes:
            met = sizes(first, options.dtype)
        else:
            met = planted(range(first, first + options.seeds), options.dtype)
    print(f"\n{time.process_time() - began:.0f} CPU-seconds.")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
