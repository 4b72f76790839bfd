"""`audit`: folds a method's monitors over a run or a trace."""

import math
from array import array
from collections.abc import Callable, Iterator, Sized
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from palmverify.adapting import RealView, guarded
from palmverify.arrays import Point, norm
from palmverify.diagnosis.monitor import Diagnosis, Hints
from palmverify.driver import BreakdownError
from palmverify.errors import InputError, count, listed
from palmverify.identification.found import Identified
from palmverify.identification.reconstruction import Reconstruction
from palmverify.identification.search import Search
from palmverify.identification.steps import Steps
from palmverify.identification.summary import summarise
from palmverify.monitors.base import Monitor
from palmverify.monitors.catalogue import FoundTheory, claimed_monitors
from palmverify.monitors.check import Cause, Check, Kind, Tally, Verdict
from palmverify.monitors.inexact import inexact_monitors, with_reference
from palmverify.monitors.rates import fit_rate
from palmverify.monitors.statements import GradientProbe
from palmverify.monitors.stationarity import Stationarity
from palmverify.parameters import surrogates
from palmverify.parameters.base import Method
from palmverify.parameters.inexact import InexactPALM
from palmverify.parameters.palm import Exact
from palmverify.reporting.progress import SweepCounter
from palmverify.reporting.report import Report, most_likely_first
from palmverify.run import Run, Status
from palmverify.solving import iterate
from palmverify.stream import sweeps as stream
from palmverify.stream.allowance import Allowance
from palmverify.stream.reading import Reading
from palmverify.trace import Trace
from palmverify.updates import Update

HIDDEN_UPDATES = (
    "This order updates a block more than once in a sweep, and the trace has only one iterate a sweep. "
    "Give every update as a palmverify.Update."
)


def audit(
    run: Run | Trace,
    *,
    max_iterations: int | None = None,
    title: str | None = None,
    progress: bool | Callable[[int], object] = True,
) -> Report:
    """Check a run against its method's theory, and name the likely causes of what fails.

    A trace need not name a method: the audit then finds the rule, and says it in `report.identified`.

    Parameters
    ----------
    run
        A `Run`, which is replayed unless it was recorded, or a `Trace` of any solver's iterates.
    max_iterations
        Look at only this many sweeps.
    title
        The report's title. The default is the method's name.
    progress
        Whether to count the sweeps on standard error after a few seconds; or a function to call with the
        count.

    Examples
    --------
    >>> import palmverify as pv
    >>> block = pv.Block(gradient=lambda z: z[0] - 3, lipschitz=0.8, term=pv.terms.L1(1.0))
    >>> run = pv.solve(pv.Problem(lambda z: 0.5 * np.sum((z[0] - 3) ** 2), [block]), (np.zeros(2),))
    >>> report = pv.audit(run)
    >>> print(report.verdict, report.causes[0].kind)
    violated lipschitz
    """
    if not isinstance(run, Run | Trace):
        raise InputError(f"audit takes a Run or a Trace, not {type(run).__name__}; see palmverify.Trace")
    limit = None if max_iterations is None else count(max_iterations, "max_iterations")
    if isinstance(run, Run):
        run = _over_real_arrays(run)
    trace = run if isinstance(run, Trace) else Trace(run.problem, _updates(run), run.method, run.start)
    audit = _Audit(Reading(trace), trace.method, own=isinstance(run, Run))
    counter = SweepCounter(_total(run, limit))
    with np.errstate(all="ignore"):  # overflow is a finding, not a warning
        try:
            audit.fold(limit, progress if callable(progress) else counter if progress else None)
        finally:
            counter.close()
        if isinstance(run, Run) and (limit is None or limit >= run.iterations):
            _check_ending(run, audit.end, audit.checks, audit.causes)
        name = "" if trace.method is None else type(trace.method).__name__
        return audit.report(name if title is None else title)


class _Audit:
    """One pass over a trace: the monitors that it feeds, and what they find."""

    def __init__(self, reading: Reading, method: Method | None, own: bool) -> None:
        self._reading, self._problem = reading, with_reference(reading.problem)
        self._steps: Steps | None = None
        self._diagnosis: Diagnosis | None = None
        self._monitors: list[Monitor]
        exact, euclidean = self._problem, True
        if method is None or reading.hides_updates:
            self._steps = search = Search(exact)
            self._monitors = [FoundTheory(search), Hints(search)]
        elif isinstance(method, InexactPALM):
            self._problem, self._monitors = reading.problem, inexact_monitors(reading.problem, method)
        elif isinstance(method, Exact):
            self._steps = steps = Reconstruction(exact, reading.start, method, own)
            self._diagnosis = Diagnosis(steps)
            self._monitors = [*claimed_monitors(steps), self._diagnosis]
            euclidean = not isinstance(steps.cases[0].surrogate, surrogates.Bregman | surrogates.Custom)
        else:
            raise InputError(f"{type(method).__name__} has no monitors")
        self._stationarity = Stationarity(exact, euclidean)
        self._monitors.append(self._stationarity)
        self._step_norms, self._floor = array("d"), 0.0
        self.end = reading.start
        self.checks: list[Check] = []
        self.causes: list[Cause] = []

    def fold(self, limit: int | None, progress: Callable[[int], object] | None) -> None:
        sweeps = stream.sweeps(self._problem, self._reading.start, self._reading.groups())
        try:
            for sweep in islice(sweeps, limit):
                arranged = sweep if self._steps is None else self._steps.arrange(sweep)
                for monitor in self._monitors:
                    monitor.observe(arranged)
                self._step_norms.append(sweep.step_norm)
                self.end, self._floor = sweep.end.z, sweep.allowance.epsilon * math.hypot(*sweep.radii)
                if progress is not None:
                    progress(sweep.iteration)
        except stream.NonfiniteError as error:
            message = (
                f"The iterate is not finite: {error}. Look for a division by zero, or for too long a step."
            )
            cause = Cause(Kind.NONFINITE, error.block, error.iteration, message)
            _fail(self.checks, self.causes, "finite iterates", cause)

    def report(self, title: str) -> Report:
        checks = [check for monitor in self._monitors for check in monitor.checks()]
        causes = [cause for monitor in self._monitors for cause in monitor.causes()]
        excuse, excusing = self._excuse(causes)
        if excuse:
            # What the problem states is judged as before. The solver cannot be judged from this trace.
            checks = [_cannot_judge(excuse), *(check for check in checks if _needs_no_method(check))]
            causes = excusing + [cause for cause in causes if cause.evidence == "statement"]
        checks, causes = checks + self.checks, causes + self.causes
        stalled = self._stationarity.stalled
        if stalled and not causes:
            causes = [Cause(Kind.STEP, None, len(self._step_norms), self._stationarity.tallies[0].undecided)]
        covered = tuple(
            dict.fromkeys(result for monitor in self._monitors for result in monitor.covered_by())
        )
        if excuse or stalled or any(check.verdict == Verdict.VIOLATED for check in checks):
            covered = ()
        # Steps that die out far from a solution have no rate of convergence.
        steps = np.array(self._step_norms)
        rate = None if stalled else fit_rate(steps, floor=self._floor, to_last_iterate=False)
        return Report(
            tuple(checks),
            most_likely_first(causes),
            rate,
            title,
            len(self._step_norms),
            covered,
            self._identified(),
            self._stationarity.ratio,
            tuple(self._reading.notes),
        )

    def _identified(self) -> Identified | None:
        if self._diagnosis is not None and self._diagnosis.search is not None:
            return summarise(self._diagnosis.search.history)
        if isinstance(self._steps, Reconstruction) and not self._steps.is_of_a_family:
            return None
        return None if self._steps is None else summarise(self._steps.history)

    def _excuse(self, causes: list[Cause]) -> tuple[str, list[Cause]]:
        """Why the trace cannot speak for or against the solver, if so; and the causes that say it."""
        aliased = self._reading.aliased
        everywhere = len(aliased) == len(self._problem.blocks) and (causes or self._stationarity.stalled)
        # A block that the solver never updates is one array too, but then the other blocks are right.
        history = self._steps and self._steps.history
        if aliased and (everywhere or (history and set(history.unexplained_blocks) - set(aliased))):
            message = (
                f"Every item of the list holds the same array for {listed(aliased, 'block')}, so only its "
                "last value is left. Append a copy, as in x.copy(), or use palmverify.Recorder."
            )
            return message, [Cause(Kind.METHOD, aliased[0], 1, message)]
        if self._reading.hides_updates:
            return HIDDEN_UPDATES, []
        if self._diagnosis is not None and self._diagnosis.excuse:
            return self._diagnosis.excuse, self._diagnosis.causes()
        return "", []


def _needs_no_method(check: Check) -> bool:
    return check.name.startswith("stated") or check.name in ("stationarity", "feasibility")


def _total(run: Run | Trace, limit: int | None) -> int | None:
    if isinstance(run, Run):
        total = run.iterations
    elif isinstance(run.iterates, Sized) and not any(isinstance(x, Update) for x in islice(run.iterates, 2)):
        total = len(run.iterates) - (run.start is None)
    else:
        return limit
    return total if limit is None else min(total, limit)


def _over_real_arrays(run: Run) -> Run:
    view = RealView.of(run.start)
    updates = run.updates
    if updates is not None and view.blocks:
        updates = tuple(
            replace(update, value=view.real_block(update.block, update.value)) for update in updates
        )
    problem = guarded(view.problem(run.problem))
    return replace(run, problem=problem, start=view.real(run.start), z=view.real(run.z), updates=updates)


def _updates(run: Run) -> Iterator[Update]:
    if run.updates is not None:
        yield from run.updates
        return
    with suppress(BreakdownError):  # a replay that breaks early fails the check of its ending
        for sweep in islice(iterate(run.problem, run.start, run.method), run.iterations):
            yield from sweep.updates


def _check_ending(run: Run, end: Point, checks: list[Check], causes: list[Cause]) -> None:
    gap, size = stream.distance(end, run.z), math.hypot(*map(norm, run.z))
    allowance = Allowance(entries=sum(x.size for x in end))(size * run.iterations)
    replay = Tally("replay", "", "‖the replay's last iterate − the run's‖ = 0")
    if replay.add(run.iterations, None, gap, 0.0, allowance):
        replay.note = (
            "The replay is not this run: the problem's functions or data changed, they are random, or "
            "rounding differs with the number of threads. Use solve(..., record=True)."
        )
        checks.append(replay.check())
    if run.status in (Status.DIVERGED, Status.STALLED):
        # The sweep that broke is not in the stream, so its gradients are probed where it began.
        probe = GradientProbe()
        standing = [Update(block, x) for block, x in enumerate(run.z)]
        reading = Reading(Trace(run.problem, standing, run.method, run.z))
        for sweep in stream.sweeps(reading.problem, reading.start, reading.groups()):
            probe.observe(sweep)
        following = run.iterations + 1
        causes += [Cause(c.kind, c.block, following, c.message, c.evidence) for c in probe.causes()]
        kind = Kind.NONFINITE if run.status == Status.DIVERGED else Kind.STEP
        _fail(checks, causes, "finished sweeps", Cause(kind, run.broken_block, following, run.message))


def _fail(checks: list[Check], causes: list[Cause], name: str, cause: Cause) -> None:
    tally = Tally(name, "", "the number of updates that broke = 0")
    tally.add(cause.iteration or 0, cause.block, 1.0, 0.0, 0.0)
    checks.append(tally.check())
    causes.append(cause)


def _cannot_judge(reason: str) -> Check:
    tally = Tally("update rule", "", "", required=True)
    tally.undecided = reason
    return tally.check()
