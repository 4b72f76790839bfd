"""What a log of objective values and step norms can show, without the problem or the iterates."""

import math
from dataclasses import dataclass, replace

import numpy as np

from palmverify.arrays import EPSILON, Array
from palmverify.errors import InputError, positive
from palmverify.monitors.check import Cause, Check, Evidence, Kind, Tally, Verdict, apart
from palmverify.monitors.rates import Rate, RateKind, fit_rate
from palmverify.monitors.rates.rate import undetermined
from palmverify.reporting.report import Report
from palmverify.stream.allowance import Allowance

SINGLE_EPSILON = float(np.finfo(np.float32).eps)
_CONVINCING = 1e-6
_LONGEST_SEQUENCE = 10**7


@dataclass(frozen=True, eq=False)
class Log:
    """The columns of a log, each with a bound on the error that printing added.

    `step_norms[k]` is the length of the step that led to row k, or NaN where the log has none.
    """

    iterations: np.ndarray
    objective: Array
    objective_error: Array
    step_norms: Array
    step_error: Array


def audit_log(log: Log, decrease_constant: float | None = None, *, single: bool = False) -> Report:
    """Check that the objective never rises, measure its decrease constant, and fit a rate.

    Parameters
    ----------
    decrease_constant
        A ρ for which F(zᵏ⁻¹) − F(zᵏ) ≥ ρ‖zᵏ − zᵏ⁻¹‖²/2 is claimed. A fitted ρ would always pass, so without
        this that check only shows the largest one, and ends `inconclusive`.
    single
        The solver works in float32. This is detected if the log has enough digits to show it.
    """
    if decrease_constant is not None:
        positive(decrease_constant, "the decrease constant")
        if np.isnan(log.step_norms[1:]).all():
            raise InputError(
                "--decrease-constant needs step norms, and the log has none; "
                "name their column with --columns step_norm=NAME"
            )
    usable = _usable_rows(log)
    part = Log(*(column[usable] for column in vars(log).values()))
    chance = 0.0 if single else _chance_of_looking_single(part)
    errors = part.objective_error + _solver_rounding(part, chance)

    checks = [_monotone(part, errors, chance is not None and chance < _CONVINCING and not single)]
    causes = _causes_of_a_rise(checks[0])
    if not np.isnan(part.step_norms[1:]).all():
        checks.append(_sufficient_decrease(part, errors, decrease_constant))
        if checks[-1].verdict is Verdict.VIOLATED and not causes:
            message = "The objective falls by less than the stated constant demands. Check the step size."
            causes.append(Cause(Kind.STEP, None, checks[-1].first_violation, message, Evidence.GUESSED))
    if usable.stop < len(log.objective):
        iteration = int(log.iterations[usable.stop])
        tally = Tally("finite objective", "", "NaN or infinite values ≤ 0")
        tally.add(iteration, None, 1, 0, 0)
        checks.append(tally.check())
        message = (
            f"The objective is {log.objective[usable.stop]} at iteration {iteration}. Look for a step "
            "that is too long, a division by zero, or an iterate outside its set."
        )
        causes.append(Cause(Kind.NONFINITE, None, iteration, message))
    return Report(tuple(checks), tuple(causes), _rate(part), "Log", int(np.ptp(log.iterations)))


def _usable_rows(log: Log) -> slice:
    """The rows up to the first value that is not finite. A start outside the domain, at +∞, is no fault."""
    start = int(log.objective[0] == math.inf)
    broken = np.flatnonzero(~np.isfinite(log.objective[start:]))
    return slice(start, start + int(broken[0]) if broken.size else len(log.objective))


def _solver_rounding(log: Log, chance: float | None) -> Array:
    """How far the solver's arithmetic can have moved each value, given `_chance_of_looking_single`."""
    sizes = np.abs(log.objective)
    # The terms that F sums are unknown. They are at least as large as any value that it has taken.
    terms = np.maximum.accumulate(sizes)
    if chance is None:
        return terms * Allowance()(1.0)
    if chance < _CONVINCING:
        return terms * Allowance(SINGLE_EPSILON)(1.0)
    return np.maximum(terms * Allowance()(1.0), sizes * Allowance(SINGLE_EPSILON)(1.0))


def _chance_of_looking_single(log: Log) -> float | None:
    """If every value is a float32 to its last digit, the chance that float64 values would be. Else None."""
    values, rows = np.unique(log.objective, return_index=True)
    if np.abs(values).max(initial=0) >= np.finfo(np.float32).max:
        return None
    errors, narrow = log.objective_error[rows] + EPSILON * np.abs(values), values.astype(np.float32)
    if (np.abs(values - narrow) > errors).any() and not _are_shortest_singles(values, errors):
        return None
    return float(np.prod(np.minimum(2 * errors / np.abs(np.spacing(narrow)), 1)))


def _are_shortest_singles(values: Array, errors: Array) -> bool:
    """Whether each value has the fewest digits that name a float32 (9 at most), as Julia prints it."""
    if (errors < 0.4e-9 * np.abs(values)).any():
        return False
    return all(float(str(np.float32(value))) == value for value in values.tolist())


def _monotone(log: Log, errors: Array, looks_single: bool) -> Check:
    tally = Tally("monotone objective", "palm/lemma-3.3", "F(zᵏ) − F(zᵏ⁻¹) ≤ 0")
    if looks_single:
        tally.note = "Every value is a float32, so the rounding of float32 is allowed for."
    for k, change, allowance in zip(
        log.iterations[1:].tolist(), np.diff(log.objective).tolist(), errors[1:] + errors[:-1], strict=True
    ):
        tally.add(k, None, change, 0.0, float(allowance))
    return tally.check()


def _causes_of_a_rise(monotone: Check) -> list[Cause]:
    if monotone.verdict is not Verdict.VIOLATED:
        return []
    rises = monotone.left[monotone.left > monotone.allowance]
    message = (
        f"The objective rises in {len(rises)} of {len(monotone.left)} steps, first by {rises[0]:.3g} at "
        f"iteration {monotone.first_violation}. Inertial, inexact and stochastic methods may do that, as "
        "may those whose iterates are not feasible, such as ADMM and interior-point methods, and a solver in "
        "float32 (--single). Otherwise the usual cause is a step that is too long. A log cannot tell that "
        "from a wrong gradient or prox: audit the iterates, with --problem."
    )
    return [Cause(Kind.STEP, None, monotone.first_violation, message, Evidence.GUESSED)]


def _sufficient_decrease(log: Log, errors: Array, stated: float | None) -> Check:
    """PALM's Lemma 3.3(i). Over a gap in the log the decrease is at least that of the last step."""
    tally = Tally("sufficient decrease", "palm/lemma-3.3", "ρ‖zᵏ − zᵏ⁻¹‖²/2 ≤ F(zᵏ⁻¹) − F(zᵏ)")
    known = np.isfinite(log.step_norms[1:])
    iterations, steps = log.iterations[1:][known], log.step_norms[1:][known]
    decrease, slack = -np.diff(log.objective)[known], (errors[1:] + errors[:-1])[known]
    with np.errstate(over="ignore", invalid="ignore"):
        half_squares = steps**2 / 2
        least = np.maximum(steps - log.step_error[1:][known], 0) ** 2 / 2
        moved = least > 0
        largest = float(np.min((decrease + slack)[moved] / least[moved], initial=math.inf))
        constant = stated or (largest if 0 < largest < math.inf else 0.0)
        rows = np.c_[constant * half_squares, decrease, slack + constant * (half_squares - least)]
    tally.values["decrease_constant"] = max(largest, 0.0)
    if largest <= 0:
        tally.note = "No ρ above 0 fits this log."
    elif largest < math.inf:
        shown = apart(largest, stated, 4)[0] if stated and stated > largest else f"{largest:.4g}"
        tally.note = f"The largest ρ that the log supports, within its printed digits, is {shown}."
    if stated is None:
        tally.undecided = "No ρ was stated (--decrease-constant)."
        # The fitted ρ is tight in one row, where rounding must not tip the comparison.
        rows[:, 2] += Allowance()(1.0) * np.abs(rows[:, 0])
    for k, (left, right, allowance) in zip(iterations.tolist(), rows.tolist(), strict=True):
        tally.add(k, None, left, right, allowance)
    return tally.check()


def _rate(log: Log) -> Rate:
    has_step = log.step_norms >= 0
    has_step[:1] = False
    if has_step.any():
        floor = float(log.step_error[has_step].min())
        rate = _fit(log.iterations[has_step], log.step_norms[has_step], floor, to_last=False)
        source = "step norms"
    elif log.objective.size:
        floor = 2 * float(log.objective_error[-1])
        rate = _fit(log.iterations, log.objective - log.objective[-1], floor, to_last=True)
        source = "gaps of the objective to its last value"
    else:
        return undetermined("no value is finite")
    return rate if rate.kind is RateKind.UNDETERMINED else replace(rate, reason=f"fitted to the {source}")


def _fit(iterations: np.ndarray, values: Array, floor: float, *, to_last: bool) -> Rate:
    """The rate per iteration, also where only some iterations were logged."""
    stride = max(int(np.gcd.reduce(iterations)), math.ceil(iterations[-1] / _LONGEST_SEQUENCE), 1)
    sequence = np.zeros(iterations[-1] // stride + 1)  # the fit passes over zeros
    sequence[iterations // stride] = values
    rate = fit_rate(sequence, floor=floor, to_last_iterate=to_last)
    if rate.window is not None:
        rate = replace(rate, window=(rate.window[0] * stride, rate.window[1] * stride))
    if rate.factor is None or rate.interval is None:
        return rate
    low, high = (end ** (1 / stride) for end in rate.interval)
    return replace(rate, factor=rate.factor ** (1 / stride), interval=(low, high))
