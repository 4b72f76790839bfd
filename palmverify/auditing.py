"""`audit`: folds a method's monitors over a run or a trace."""

import math
from array import array
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from palmverify.arrays import Point, norm
from palmverify.diagnosis.monitor import Diagnosis
from palmverify.driver import BreakdownError
from palmverify.errors import InputError, count
from palmverify.monitors.catalogue import prepare
from palmverify.monitors.check import Cause, Check, Kind, Tally, Verdict
from palmverify.monitors.rates import fit_rate
from palmverify.monitors.statements import GradientProbe
from palmverify.reporting.report import Report, most_likely_first
from palmverify.run import Run, Status
from palmverify.solving import iterate
from palmverify.stream import sweeps as stream
from palmverify.stream.allowance import Allowance
from palmverify.stream.reading import HiddenUpdatesError, read
from palmverify.trace import Trace
from palmverify.updates import Update


def audit(run: Run | Trace, *, max_iterations: int | None = None, title: str | None = None) -> Report:
    """Check a run against its method's theory, and name the likely causes of what fails.

    Parameters
    ----------
    run
        A `Run`, which is replayed unless it was recorded, or a `Trace` of any solver's iterates.
    max_iterations
        Look at only this many sweeps.
    title
        The report's title. The default is the method's name.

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
    trace = run if isinstance(run, Trace) else Trace(run.problem, _updates(run), run.method, run.start)
    start, groups = read(trace)
    problem, monitors, steps = prepare(trace.problem, start, trace.method)
    monitors += [] if steps is None else [Diagnosis(steps)]
    step_norms, end, floor = array("d"), start, 0.0
    checks: list[Check] = []
    causes: list[Cause] = []
    with np.errstate(all="ignore"):  # overflow is a finding, not a warning
        try:
            for sweep in islice(stream.sweeps(problem, start, groups), limit):
                for monitor in monitors:
                    monitor.observe(sweep)
                step_norms.append(sweep.step_norm)
                end, floor = sweep.end.z, sweep.allowance.epsilon * math.hypot(*sweep.radii)
        except stream.NonfiniteError as error:
            message = (
                f"The iterate is not finite: {error}. Look for a division by zero, or for too long a step."
            )
            _fail(
                checks,
                causes,
                "finite iterates",
                Cause(Kind.NONFINITE, error.block, error.iteration, message),
            )
        except HiddenUpdatesError:
            monitors = []
            checks.append(_cannot_run())
        if isinstance(run, Run) and (limit is None or limit >= run.iterations):
            _check_ending(run, end, checks, causes)
        checks = [check for monitor in monitors for check in monitor.checks()] + checks
    causes += [cause for monitor in monitors for cause in monitor.causes()]
    rate = fit_rate(np.array(step_norms), floor=floor, to_last_iterate=False)
    name = type(trace.method).__name__ if title is None else title
    covered = tuple(dict.fromkeys(result for monitor in monitors for result in monitor.covered_by()))
    if any(check.verdict == Verdict.VIOLATED for check in checks):
        covered = ()
    return Report(tuple(checks), most_likely_first(causes), rate, name, len(step_norms), covered)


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
        for sweep in stream.sweeps(run.problem, *read(Trace(run.problem, standing, run.method, run.z))):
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


def _cannot_run() -> Check:
    tally = Tally("all checks", "", "")
    tally.undecided = (
        "No check can run: this order updates a block more than once in a sweep, and the trace has only one "
        "iterate a sweep. Give every update as a palmverify.Update."
    )
    return tally.check()
