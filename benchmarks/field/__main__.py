"""Measures the audit on public solvers: the methods that it finds, its false alarms, the bugs it catches."""

import argparse
import sys
import time
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from fnmatch import fnmatchcase

import numpy as np
from threadpoolctl import threadpool_limits

import palmverify as pv
from benchmarks.field.bugs import BUGS
from benchmarks.field.configurations import CONFIGURATIONS, FAMILIES
from benchmarks.field.scoring import (
    STEP_TOLERANCE,
    Audited,
    Identified,
    Planted,
    under_claim,
    with_bug,
    without_method,
)
from benchmarks.output import table

LEAST_IDENTIFIED, LEAST_CAUGHT, LEAST_NAMED = 0.9, 0.95, 0.9
PARTS = ("identify", "claims", "bugs")


def share(flags: Sequence[bool] | np.ndarray) -> str:
    """How many are true, and their share."""
    return f"{np.sum(flags)} ({np.mean(flags):.1%})" if len(flags) else ""


def counts(group: Sequence[Audited]) -> list[str]:
    """The number of names, and of runs."""
    return [str(len({o.name for o in group})), str(len(group))]


def identification(outcomes: Sequence[Identified]) -> bool:
    """Print the scores of the correct runs with no method stated, by true family."""
    rows = []
    for family in (*FAMILIES, "all"):
        if group := [o for o in outcomes if family in (o.family, "all")]:
            errors = np.concatenate([o.step_errors for o in group])
            told = ~np.isnan(errors)
            scores = (
                [o.right_family for o in group],
                [o.right for o in group],
                told,
                errors[told] <= STEP_TOLERANCE,
            )
            rows.append([family, *counts(group), str(sum(o.violated for o in group)), *map(share, scores)])
    header = ["No method stated", "Configurations", "Runs", "Violated", "Right family", "And no wrong step"]
    print(table([*header, "Steps told", "Of those, right"], rows), end="\n\n")
    return not any(o.violated for o in outcomes) and bool(
        np.mean([o.right for o in outcomes]) >= LEAST_IDENTIFIED
    )


def claims(outcomes: Sequence[Audited]) -> bool:
    """Print the verdicts on the correct runs under their claims, by library."""
    rows, verdicts = [], [*pv.Verdict, "refused"]
    for library in (*dict.fromkeys(CONFIGURATIONS[o.name].library for o in outcomes), "all"):
        group = [o for o in outcomes if library in (CONFIGURATIONS[o.name].library, "all")]
        found = Counter(o.verdict for o in group)
        rows.append([library, *counts(group), *(str(found[verdict]) for verdict in verdicts)])
    print(table(["Under the claim", "Configurations", "Runs", *verdicts], rows), end="\n\n")
    return not any(o.miss for o in outcomes)


def bugs(outcomes: Sequence[Planted]) -> bool:
    """Print the scores of the runs with a bug, by kind."""
    rows = []
    for kind in (*pv.Kind, "all"):
        if group := [o for o in outcomes if kind in (o.kind, "all")]:
            rows.append(
                [kind, *counts(group), share([o.violated for o in group]), share([o.named for o in group])]
            )
    print(table(["Kind", "Bugs", "Runs", "Caught", "Right kind first"], rows), end="\n\n")
    caught, named = np.mean([(o.violated, o.named) for o in outcomes], axis=0)
    return bool(caught >= LEAST_CAUGHT and named >= LEAST_NAMED)


def misses(outcomes: Sequence[Audited], verbose: bool) -> None:
    """Print a row for each miss, and if `verbose` its report."""
    seeds = defaultdict(list)
    for o in (o for o in outcomes if o.miss):
        seeds[o.name, o.problem, str(o.miss)].append(str(o.seed))
        if verbose:
            print(f"{o.name} on {o.problem}, seed {o.seed}: {o.miss}\n{o.report}\n")
    if seeds:
        rows = ([*key, " ".join(found)] for key, found in seeds.items())
        print(table(["Miss", "Problem", "The audit said", "Seeds"], rows), end="\n\n")


def parse(words: Sequence[str] | None) -> argparse.Namespace:
    """Read the command line. `identify`, `claims` and `bugs` come back as the names chosen for each part."""
    parser = argparse.ArgumentParser(
        "python -m benchmarks.field",
        description=__doc__,
        epilog="Example: python -m benchmarks.field 'copt/*' prox/reflection --seeds 1 --verbose",
    )
    parser.add_argument(
        "names",
        nargs="*",
        metavar="NAME",
        help="configurations and bugs, where * is any text; the default is all",
    )
    parser.add_argument("--list", action="store_true", help="print the names, and run nothing")
    parser.add_argument("--only", choices=PARTS, action="append", help="run this part of the trial")
    parser.add_argument("--seeds", type=int, default=5, help="instances of each problem")
    parser.add_argument(
        "--first-seed", type=int, default=10_000, help="the audit was developed on seeds below this"
    )
    parser.add_argument("--verbose", action="store_true", help="print the report of each miss")
    options = parser.parse_args(words)
    if options.first_seed < 0 or options.seeds < 1:
        parser.error("--seeds must be at least 1, and --first-seed at least 0")
    for pattern in options.names:
        if not any(fnmatchcase(name, pattern) for name in (*CONFIGURATIONS, *BUGS)):
            parser.error(f"no configuration or bug is called {pattern!r}; --list prints the names")

    def chosen(names: Collection[str], part: str) -> list[str]:
        wanted = part in (options.only or PARTS)
        return [n for n in names if wanted and any(fnmatchcase(n, p) for p in options.names or ["*"])]

    options.identify, options.bugs = chosen(CONFIGURATIONS, "identify"), chosen(BUGS, "bugs")
    options.claims = [name for name in chosen(CONFIGURATIONS, "claims") if CONFIGURATIONS[name].claim]
    hosts = [*options.identify, *options.claims, *(BUGS[name][1].host for name in options.bugs)]
    if not hosts:
        parser.error("none of these names is in the chosen part")
    missing = sorted({CONFIGURATIONS[name].library for name in hosts if not CONFIGURATIONS[name].installed})
    if missing and not options.list:
        parser.error(f"this needs {', '.join(missing)}: pip install '.[field]'")
    return options


def main(words: Sequence[str] | None = None) -> int:
    """The exit status is 1 if a target is missed."""
    options = parse(words)
    if options.list:
        print(*dict.fromkeys([*options.identify, *options.claims, *options.bugs]), sep="\n")
        return 0
    seeds, began, met = (
        range(options.first_seed, options.first_seed + options.seeds),
        time.process_time(),
        True,
    )
    with threadpool_limits(1):
        if found := [o for name in options.identify for o in without_method(CONFIGURATIONS[name], seeds)]:
            met &= identification(found)
            misses(found, options.verbose)
        if claimed := [o for name in options.claims for o in under_claim(CONFIGURATIONS[name], seeds)]:
            met &= claims(claimed)
            misses(claimed, options.verbose)
        if planted := [o for name in options.bugs for o in with_bug(name, seeds)]:
            met &= bugs(planted)
            misses(planted, options.verbose)
    print(f"{time.process_time() - began:.0f} CPU-seconds.")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
