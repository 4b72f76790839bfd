"""The audit as an assertion."""

from collections.abc import Iterable

from palmverify.auditing import audit
from palmverify.errors import InputError
from palmverify.monitors.check import Verdict
from palmverify.reporting.report import Report
from palmverify.run import Run
from palmverify.trace import Trace

_WHY_NOT = {
    Verdict.VIOLATED: "The run contradicts its method, or what the problem states.",
    Verdict.OUTSIDE_HYPOTHESES: "The theory does not cover the parameters of this run.",
    Verdict.INCONCLUSIVE: "Nothing could be checked. Give more sweeps, from a start that is not a solution.",
}


def assert_converges_as_claimed(run: Run | Trace, *, require: str | Iterable[str] = ()) -> Report:
    """Audit a run, and raise an AssertionError with the report's text unless `report.ok`.

    A run outside the hypotheses fails, and so does one in which nothing could be checked. A pass is numerical
    evidence that these sweeps obey the inequalities from which convergence follows. It is not a proof.

    Parameters
    ----------
    run
        A `Run`, or a `Trace` of any solver's iterates.
    require
        Names or ledger ids of checks that must end `holds`. Any other may end `inconclusive`.

    Examples
    --------
    >>> import numpy as np
    >>> import palmverify as pv
    >>> problem = pv.Problem(lambda z: 0.5 * np.sum(z[0] ** 2), [pv.Block(lambda z: z[0], lipschitz=1.0)])
    >>> halving = [(np.ones(2) / 2**k,) for k in range(10)]
    >>> assert_converges_as_claimed(pv.Trace(problem, halving, pv.PALM(gamma=2)), require="palm/lemma-3.4")
    <Report: PALM, 9 sweeps: holds>
    """
    __tracebackhide__ = True  # pytest then shows the caller's line
    report = audit(run)
    if not report.ok:
        raise AssertionError(f"{_WHY_NOT[report.verdict]}\n{report}")
    for key in [require] if isinstance(require, str) else require:
        try:
            check = report[key]
        except KeyError as error:
            raise InputError(error.args[0]) from None
        if check.verdict != Verdict.HOLDS:
            raise AssertionError(f"The required check {key!r} ends {check.verdict}.\n{report}")
    return report
