"""The jobs of the TITAN items, and their results looked up again."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from palmverify.reproductions.data.known import DATA_SETS, title
from palmverify.reproductions.experiment import Jobs, Results, Setup
from palmverify.reproductions.items import Audit
from palmverify.reproductions.jobs import Job
from palmverify.reproductions.profiles import Profile
from palmverify.reproductions.titan import completion_jobs, nmf_jobs
from palmverify.reproductions.titan.budgets import (
    LOWER_RANK,
    PAPER_RUNS,
    RANK,
    audited_sweeps,
    budget,
    paper_seconds,
)
from palmverify.reproductions.titan.histories import History, average

FACES = ("frey", "cbcl", "umist", "orl")
DOCUMENTS = ("classic", "sports", "reviews", "hitech", "k1b", "tr11")
RATINGS = ("movielens1m", "movielens10m", "netflix")
NMF_METHODS = ("palm", "titan")
COMPLETION_METHODS = ("palm", "titan-no", "titan-extra")
FOUR_WAY_SETS = ("frey", "cbcl")
# The norms of the moduli in the authors' code and in their paper.
CODE, TEXT = "frobenius", "spectral"


@dataclass(frozen=True)
class Measured:
    """An item's results. A variant is a rank for NMF, and the norm of the moduli for completion."""

    setup: Setup
    results: Results

    def runs(self, name: str, method: str, variant: int | str) -> dict[int, History]:
        """The finished runs, by seed."""
        return {
            key[-1]: run for key, run in self.results.items() if key[:-1] == ("run", name, method, variant)
        }

    def paired(self, name: str, methods: Iterable[str], variant: int | str) -> dict[str, History]:
        """Each method's mean over the seeds that all of them ran, so that they share their starts."""
        runs = {method: self.runs(name, method, variant) for method in methods}
        seeds = sorted(set.intersection(*map(set, runs.values())))
        return {method: average([runs[method][s] for s in seeds]) for method in runs} if seeds else {}

    def common(self, methods: Sequence[str]) -> dict[str, Any]:
        """The fields that every item fills alike: budgets, audits and the kind of data."""
        here: dict[str, list[str]] = {}
        there: dict[str, list[str]] = {}
        for name, source in self.setup.sources.items():
            each = {method.upper(): str(budget(self.setup, name, method)) for method in methods}
            alike = set(each.values())
            spent = alike.pop() if len(alike) == 1 else ", ".join(map(" ".join, each.items()))
            here.setdefault(spent, []).append(title(source))
            there.setdefault(f"{PAPER_RUNS} × {paper_seconds(name)} s", []).append(DATA_SETS[name].title)
        return {
            "budget": _listed(here),
            "paper_budget": _listed(there),
            "audits": [result for result in self.results.values() if isinstance(result, Audit)],
            "data": data_kind(self.setup),
        }


def data_kind(setup: Setup) -> Literal["real", "stand-in"]:
    """`real` if any of the item's data sets is."""
    return "real" if any(source.real for source in setup.sources.values()) else "stand-in"


def nmf(setup: Setup) -> Jobs:
    """PALM and TITAN: at the printed rank on faces, and on documents at the rank of the printed errors."""
    return _nmf_jobs(setup, setup.sources, NMF_METHODS)


def nmf_with_guesses(setup: Setup) -> Jobs:
    """Those and, where the profile has the time, TITAN under other readings of ORL."""
    jobs = dict(nmf(setup))
    if "orl" in setup.sources and setup.profile is not Profile.QUICK:
        source, given = setup.sources["orl"], budget(setup, "orl", "titan")
        shared = {"source": source, "seed": 0, "sweeps": given.sweeps, "seconds": given.seconds}
        for guess in nmf_jobs.GUESSES if source.real else ():
            jobs["guess", guess] = Job(nmf_jobs.guessed_error, cost=given.cost, guess=guess, **shared)
    return jobs


def nmf_four_ways(setup: Setup) -> Jobs:
    """PALM and TITAN, and each with the other's block order."""
    names = [name for name in FOUR_WAY_SETS if name in setup.sources]
    return {**nmf(setup), **_nmf_jobs(setup, names, ("palm-repeats", "titan-cyclic"))}


def nmf_two_ranks(setup: Setup) -> Jobs:
    """PALM and TITAN at both ranks, and the truncated SVD."""
    jobs = dict(nmf(setup))
    for name, source in setup.sources.items():
        jobs["svd", name] = Job(nmf_jobs.svd_errors, cost=1, source=source, rank=RANK)
        for method in NMF_METHODS:
            jobs |= _runs(setup, name, method, nmf_jobs.factorise, rank=RANK)
    return jobs


def sizes(setup: Setup) -> Jobs:
    """The counts of the sets of ratings."""
    return {("size", n): Job(completion_jobs.size, cost=0.5, source=s) for n, s in setup.sources.items()}


def completion(setup: Setup) -> Jobs:
    """The three methods with the moduli of the authors' code."""
    jobs: dict[Any, Job] = {}
    for name in setup.sources:
        for method in COMPLETION_METHODS:
            jobs |= _runs(setup, name, method, completion_jobs.complete, moduli=CODE)
            jobs |= _audit(setup, name, method, completion_jobs.audit_completion, moduli=CODE)
    return jobs


def completion_both_moduli(setup: Setup) -> Jobs:
    """Those and, where the profile has the time, a quarter of their seeds again with the paper's moduli."""
    jobs = {**completion(setup), **sizes(setup)}
    for name in () if setup.profile is Profile.QUICK else setup.sources:
        for method in COMPLETION_METHODS:
            runs = _runs(setup, name, method, completion_jobs.complete, moduli=TEXT)
            jobs |= dict(list(runs.items())[: max(1, len(runs) // 4)])
    return jobs


def _listed(sets_by_budget: dict[str, list[str]]) -> str:
    return "; ".join(f"{', '.join(names)}: {spent}" for spent, names in sets_by_budget.items())


def _nmf_jobs(setup: Setup, names: Iterable[str], methods: Sequence[str]) -> Jobs:
    jobs: dict[Any, Job] = {}
    for name in names:
        for method in methods:
            rank = LOWER_RANK if name in DOCUMENTS else RANK
            jobs |= _runs(setup, name, method, nmf_jobs.factorise, rank=rank)
            jobs |= _audit(setup, name, method, nmf_jobs.audit_factorisation, rank=rank)
    return jobs


def _runs(setup: Setup, name: str, method: str, function: Any, **variant: Any) -> dict[Any, Job]:
    given = budget(setup, name, method, variant.get("rank"))
    shared = {
        "source": setup.sources[name],
        "method": method,
        "sweeps": given.sweeps,
        "seconds": given.seconds,
    }
    return {
        ("run", name, method, *variant.values(), seed): Job(
            function, cost=given.cost, seed=seed, **shared, **variant
        )
        for seed in range(given.runs)
    }


def _audit(setup: Setup, name: str, method: str, function: Any, **variant: Any) -> dict[Any, Job]:
    sweeps, cost = audited_sweeps(setup, name, method)
    job = Job(
        function, cost=cost, source=setup.sources[name], method=method, seed=0, sweeps=sweeps, **variant
    )
    return {("audit", name, method): job} if sweeps else {}
