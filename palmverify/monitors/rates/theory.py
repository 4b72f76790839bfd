"""The rates that the theory predicts: Hu and Liu's Theorems 5.2 and 5.3, and their Table 1."""

from numbers import Real

from palmverify.errors import InputError
from palmverify.monitors.rates.rate import Rate, RateKind, undetermined
from palmverify.parameters.schedules import Constant, Floored, Geometric, Power, Schedule


def predicted_rate(theta: float, schedule: Schedule | None = None) -> Rate:
    """The proved bound on ‖zᵏ − z*‖ at the Łojasiewicz exponent `theta`. A faster run does not contradict it.

    Parameters
    ----------
    schedule
        The inner tolerances, from `palmverify.schedules`; None for exact PALM.

    Returns
    -------
    Rate
        A linear rate has no factor, since the theorems only say that one exists. A schedule that they do not
        cover gives ``undetermined``.

    Examples
    --------
    >>> print(predicted_rate(0.75))
    sublinear, exponent 0.5: Bolte, Sabach and Teboulle, Remark 3.4
    >>> print(predicted_rate(0.75, Power(0.1, 1.25)))
    sublinear, exponent 0.25: Hu and Liu, Theorem 5.3
    """
    if not isinstance(theta, Real) or not 0 <= float(theta) < 1:
        raise InputError(f"a Łojasiewicz exponent lies in [0, 1), not at {theta!r}")
    if not isinstance(schedule, Schedule | None):
        raise InputError(f"the schedule must be one of palmverify.schedules or None, not {schedule!r}")
    while isinstance(schedule, Floored) and schedule.floor == 0:
        schedule = schedule.schedule
    if schedule is not None and not schedule.meets_b:
        return undetermined("the schedule does not meet Condition 4.1(b), so no rate is proved")

    own = float((1 - theta) / (2 * theta - 1)) if theta > 0.5 else None
    if isinstance(schedule, Power):
        # The two lines of (5.8) cross at ℓ = θ/(2θ − 1), so the bound is the slower of them.
        exponent = schedule.exponent - 1 if own is None else min(own, schedule.exponent - 1)
        return Rate(RateKind.SUBLINEAR, exponent=exponent, reason="Hu and Liu, Theorem 5.3")
    if not isinstance(schedule, Geometric | Constant | None):
        return undetermined("rates are proved for geometric and power schedules only")
    exact = not isinstance(schedule, Geometric)
    source = "Bolte, Sabach and Teboulle, Remark 3.4" if exact else "Hu and Liu, Theorem 5.2"
    if own is not None:
        return Rate(RateKind.SUBLINEAR, exponent=own, reason=source)
    return Rate(RateKind.FINITE if exact and theta == 0 else RateKind.LINEAR, reason=source)
