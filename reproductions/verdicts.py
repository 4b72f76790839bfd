"""The one rule that turns a published number and a measured one into a verdict."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import Enum, StrEnum, auto

from palmverify.reproductions.published import Published

DEVIATIONS = 3
RATIO_FACTOR = 2

RULE = (
    f"A number agrees when it lies within {DEVIATIONS} printed standard deviations of the printed mean or, "
    "where no deviation is printed, when it rounds to the printed digits. Our times are counted work, "
    "never seconds. A ratio of times agrees when it has the printed order and lies within a factor of "
    f"{RATIO_FACTOR} of the printed ratio, and a number of sweeps read from a curve agrees within the same "
    "factor. A bound or a statement in words agrees when the measurement makes it true. A row that agrees is "
    "reproduced, and one that does not differs, with three exceptions: a row on a stand-in has no data; a "
    "row on a reduced problem or on another version of the data is inconclusive; and so is a row that "
    "disagrees after runs cut short by the profile, unless more or longer runs could hardly bring agreement. "
    "An item takes the verdict of its worst row that has data."
)


class Outcome(StrEnum):
    """The verdict on a row or an item."""

    REPRODUCED = "reproduced"
    DIFFERS = "differs"
    INCONCLUSIVE = "inconclusive"
    NO_DATA = "no_data"
    ILLUSTRATION = "illustration"


class Support(Enum):
    """What the runs behind a row are able to show."""

    FULL = auto()
    """Agreement or disagreement: the printed budget was spent, or more of it could not change the answer."""
    CUT_SHORT = auto()
    """Agreement only: the printed problem, with too few runs or sweeps to rule the printed number out."""
    REDUCED = auto()
    """Neither: a smaller problem, other data, or runs so short that agreement would be an accident."""
    STAND_IN = auto()
    """Neither: generated data stand in for the paper's."""


@dataclass(frozen=True)
class Row:
    """A published number or statement beside its measurement. Make one with a function of this module.

    `printed` and `found` are the two sides as the report words them. The report's first screen lists a
    row under its `topic` and `case`; see `about`. A row that differs has a `cause` and its `evidence`, or
    no cause and what was `tried`; see `explained` and `unexplained`.
    """

    label: str
    published: float | None
    measured: float | None
    verdict: Outcome
    printed: str
    found: str
    note: str = ""
    topic: str = ""
    case: str = ""
    cause: str | None = None
    evidence: str = ""
    tried: str = ""


def about(row: Row, topic: str, case: str = "") -> Row:
    """The row under a few words that it shares with its kin, as in "final errors", "CBCL"."""
    return replace(row, topic=topic, case=case)


def explained(row: Row, cause: str, evidence: str) -> Row:
    """The row with its tested cause, if it differs. `evidence` names a table or plot of the same item."""
    return replace(row, cause=cause, evidence=evidence) if row.verdict is Outcome.DIFFERS else row


def unexplained(row: Row, tried: str, evidence: str = "") -> Row:
    """The row with what was tried in vain, if it differs."""
    return replace(row, tried=tried, evidence=evidence) if row.verdict is Outcome.DIFFERS else row


def within_factor(printed: float, measured: float, factor: float = RATIO_FACTOR) -> bool:
    """Whether two positive numbers are at most a factor apart."""
    return printed / factor <= measured <= printed * factor


def judge(agrees: bool, support: Support) -> Outcome:
    """The verdict on a row, by `RULE`.

    Examples
    --------
    >>> print(judge(False, Support.CUT_SHORT), judge(False, Support.FULL))
    inconclusive differs
    """
    if support is Support.STAND_IN:
        return Outcome.NO_DATA
    if support is Support.REDUCED:
        return Outcome.INCONCLUSIVE
    if agrees:
        return Outcome.REPRODUCED
    return Outcome.DIFFERS if support is Support.FULL else Outcome.INCONCLUSIVE


def agrees(printed: Published, measured: float) -> bool:
    """Whether a number lies within the printed spread."""
    margin = printed.rounding if printed.deviation is None else DEVIATIONS * printed.deviation
    return abs(measured - printed.value) <= margin


def value_row(
    label: str,
    printed: Published,
    measured: float,
    support: Support,
    *,
    deviation: float | None = None,
    note: str = "",
) -> Row:
    """Compare a mean, with the deviation of its runs if there are several, or a count."""
    decimals = printed.decimals
    found = f"{measured:.{decimals}f}" + ("" if deviation is None else f" ± {deviation:.{decimals}f}")
    if math.isnan(measured):
        found = "not measured"
    verdict = judge(agrees(printed, measured), _unless_missing(measured, support))
    return Row(label, printed.value, measured, verdict, str(printed), found, note)


def ratio_row(label: str, printed: float, measured: float, support: Support, *, note: str = "") -> Row:
    """Compare the ratio of two times."""
    close = within_factor(printed, measured) and (measured > 1) == (printed > 1)
    verdict = judge(close, _unless_missing(measured, support))
    found = "not reached" if math.isnan(measured) else f"{measured:.3g} ×"
    return Row(label, printed, measured, verdict, f"{printed:.3g} ×", found, note)


def sweeps_row(label: str, printed: float, measured: float, support: Support, *, note: str = "") -> Row:
    """Compare the sweeps that two curves take to a level. Infinity means that ours ends above it."""
    verdict = judge(within_factor(printed, measured), _unless_missing(measured, support))
    found = f"{measured:.3g}" if math.isfinite(measured) else "never"
    return Row(label, printed, measured, verdict, f"{printed:.3g}", found, note)


def bound_row(
    label: str, printed: float, measured: float, support: Support, *, at_most: bool, note: str = ""
) -> Row:
    """Compare a number with a printed upper bound (`at_most`) or lower bound."""
    within = measured <= printed if at_most else measured >= printed
    verdict = judge(within, _unless_missing(measured, support))
    sign = "≤" if at_most else "≥"
    return Row(label, printed, measured, verdict, f"{sign} {printed:.5g}", f"{measured:.5g}", note)


def statement_row(
    label: str, printed: str, found: str, true: bool, support: Support, *, note: str = ""
) -> Row:
    """Judge what the text says in words, such as which method is faster. `found` gives the evidence."""
    return Row(label, None, None, judge(true, support), printed, found, note)


def overall(rows: Iterable[Row]) -> Outcome:
    """An item's verdict: that of its worst row with data. An item without rows is an illustration."""
    present = {row.verdict for row in rows}
    ranking = (Outcome.DIFFERS, Outcome.INCONCLUSIVE, Outcome.REPRODUCED, Outcome.NO_DATA)
    return next((verdict for verdict in ranking if verdict in present), Outcome.ILLUSTRATION)


def _unless_missing(measured: float, support: Support) -> Support:
    """A measurement that is not a number decides nothing."""
    return Support.REDUCED if math.isnan(measured) and support is not Support.STAND_IN else support
