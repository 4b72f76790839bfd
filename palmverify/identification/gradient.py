"""The proximal gradient family: x⁺ = x + λ(prox(x + αd − s∇f(x + βd)) − x), with d the previous move."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations, product
from typing import NamedTuple

from palmverify.arrays import norm
from palmverify.identification.account import Account, account
from palmverify.identification.fitting import FIVE_DIGITS, WEIGHTS, Start, around, fit, informative_entries
from palmverify.identification.found import Family
from palmverify.identification.subproblems import Subproblem
from palmverify.parameters.weights import beck_teboulle_weight

Accepts = Callable[[Subproblem], bool]


class Form(NamedTuple):
    """One shape of the step: the numbers that it has, and the value of β where it is not α or one of them."""

    numbers: tuple[str, ...]
    lookahead: float | None = None


PLAIN = Form(("step",))
NESTEROV = Form(("step", "weight"))
HEAVY_BALL = Form(("step", "weight"), lookahead=0.0)
RELAXED = Form(("step", "relaxation"))
TWO_POINT = Form(("step", "weight", "lookahead"))
FORMS = (PLAIN, NESTEROV, HEAVY_BALL, RELAXED, TWO_POINT)


@dataclass
class Habit:
    """What a block's earlier updates suggest for its next one.

    A right guess needs no fit, and so is evidence.

    Attributes
    ----------
    step, multiple
        The last step, and that step times the stated modulus.
    weights, place
        The last two weights, and the place of the last in Beck and Teboulle's sequence.
    ratio
        β/α.
    fitted
        The numbers that the last fit had to change.
    """

    step: float | None = None
    multiple: float | None = None
    weights: tuple[float, float] = (0.0, 0.0)
    place: int = -1
    ratio: float = 0.5
    relaxation: float = 1.0
    prox_factor: float = 1.0
    fitted: Sequence[str] = field(default_factory=tuple)

    def steps(self, modulus: float | None) -> list[float]:
        scaled = [self.multiple / modulus] if self.multiple and modulus else []
        return list(dict.fromkeys(scaled + ([self.step] if self.step else [])))

    def next_weights(self) -> list[float]:
        """The next weight if they are Beck and Teboulle's, k/(k + a), or constant; and after a restart."""
        before, last = self.weights
        guesses = [beck_teboulle_weight(self.place + 1)] if self.place >= 0 else []
        if 0 < last < 1 and 0 <= before < last:
            guesses.append(1 - 1 / (2 / (1 - last) - 1 / (1 - before)))
        return list(dict.fromkeys([*guesses, last, 0.0]))

    def learn(self, found: Account, modulus: float | None) -> None:
        """Take in an explained update. Only a number that the iterate pins down is a guess for the next."""
        subproblem, self.fitted = found.subproblem, found.fitted or self.fitted
        if found.doubt("step") < 0.01 and math.isfinite(subproblem.step):
            self.step, self.multiple = subproblem.step, subproblem.step * (modulus or 0.0)
            self.prox_factor = subproblem.prox_factor
        if subproblem.relaxation != 1 and found.doubt("relaxation") < 0.01:
            self.relaxation = subproblem.relaxation
        weight = subproblem.weight
        if found.doubt("weight") < 0.01 or "weight" not in found.fitted:
            self.weights = (self.weights[1], weight)
            places = (1, self.place + 1, self.place + 2)
            self.place = next((j for j in places if abs(beck_teboulle_weight(j) - weight) <= 1e-6), -1)
        if weight and subproblem.lookahead and found.doubt("lookahead") < 0.01:
            self.ratio = subproblem.lookahead / weight


def explain(
    blank: Subproblem,
    form: Form,
    steps: Sequence[float],
    weights: Sequence[float],
    habit: Habit,
    accepts: Accepts,
    known: Sequence[str] = (),
) -> Account:
    """The update as a step of this form. Each guess is tried before anything is fitted.

    The numbers in `known` are claimed, and keep one of their guessed values. If nothing fits, the account is
    the nearest miss.
    """
    previous = blank.transition.previous
    still = previous is None or not previous.any()
    numbers = [n for n in form.numbers if not (still and n in ("weight", "lookahead"))]
    unknown = [name for name in numbers if name not in known]
    relaxation = habit.relaxation if "relaxation" in unknown else blank.relaxation
    guesses = []
    for weight in weights if "weight" in numbers else [0.0]:
        lookahead = habit.ratio * weight if "lookahead" in numbers else form.lookahead
        guess = blank.varied(
            weight=weight, lookahead=lookahead, relaxation=relaxation, prox_factor=habit.prox_factor
        )
        for step in steps or [first_step(guess)]:
            guesses.append(guess := guess.varied(step=step))
            if accepts(guess):
                return _account(guess, () if steps else ("step",), unknown, accepts)
    guesses.sort(key=lambda guess: guess.miss if guess.miss < math.inf else math.inf)
    best = guesses[0]
    # With a wrong step, the nearest guess need not be the one with the right claimed weight.
    nearest_by_weight: dict[float, Subproblem] = {}
    for guess in guesses if "weight" in known else [best]:
        nearest_by_weight.setdefault(guess.weight, guess)
    for origin in nearest_by_weight.values():
        for names in _subsets(unknown, habit, bool(steps), blank):
            found = fit(origin, names, _starts(origin, names) if len(names) == len(unknown) else ())
            if accepts(found):
                return _account(_with_nil_weight(found, names, accepts), names, unknown, accepts)
            best = found if found.miss < best.miss else best
    return _rounded(best, numbers, unknown, accepts) or Account(best, Family.UNIDENTIFIED, False, unknown)


def first_step(blank: Subproblem) -> float:
    """The step that would give a move of this length without a prox."""
    slope, length = norm(blank.slope), blank.transition.length
    return length / slope if 0 < slope < math.inf and length else 1.0


def family_of(found: Subproblem) -> Family:
    if found.weight or found.lookahead:
        return Family.ACCELERATED
    return Family.PROXIMAL_GRADIENT if found.relaxation == 1 else Family.RELAXED


def _subsets(unknown: list[str], habit: Habit, step_guessed: bool, blank: Subproblem) -> list[Sequence[str]]:
    """The sets of numbers to fit: the last one that served, then the smallest first."""
    subsets = [c for size in range(1, len(unknown) + 1) for c in combinations(unknown, size)]
    subsets = [names for names in subsets if step_guessed or "step" in names]
    if len(unknown) > 1 and informative_entries(blank) > len(unknown) + 2:
        subsets = [names for names in subsets if len(names) in (1, len(unknown))]
        return sorted(subsets, key=lambda names: names != tuple(habit.fitted))
    return list(subsets)


def _starts(guess: Subproblem, names: Sequence[str]) -> Iterator[Start]:
    if "step" in names:
        yield from around("step", guess.step, 24 if len(names) == 1 else 6)
    if "weight" in names:
        for weight, factor in product(WEIGHTS, (1.0,) if "step" not in names else (1.0, 0.5)):
            start = {"weight": weight, "step": factor * guess.step}
            yield start | ({"lookahead": weight} if "lookahead" in names else {})
    if "relaxation" in names:
        for relaxation in (0.2, 0.5, 0.7, 0.9, 1.1, 1.4, 1.8):
            yield {"relaxation": relaxation, "step": guess.step * guess.relaxation / relaxation}


def _with_nil_weight(found: Subproblem, names: Sequence[str], accepts: Accepts) -> Subproblem:
    """The fit without inertia, if the weight that it found is only rounding."""
    if "weight" not in names or abs(found.weight) + abs(found.lookahead or 0.0) > 1e-3:
        return found
    plain = fit(found.varied(weight=0.0, lookahead=None), [name for name in names if name == "step"])
    return plain if accepts(plain) else found


def _account(found: Subproblem, fitted: Sequence[str], unknown: Sequence[str], accepts: Accepts) -> Account:
    unknown = [name for name in unknown if name != "lookahead" or found.lookahead is not None]
    fitted = [name for name in fitted if name != "lookahead" or name in unknown]
    result = account(found, family_of(found), fitted, unknown)
    if result.doubt("step") < 0.01 or found.transition.length < 1e4 * found.tolerance:
        return result
    if not accepts(found.varied(step=0.99 * found.step)):
        return result
    # A range of steps gives this iterate, as at a vertex. The shortest claims least about the modulus.
    short, long = found.step * 2.0**-40, found.step
    for _ in range(24):
        middle = math.sqrt(short * long)
        short, long = (short, middle) if accepts(found.varied(step=middle)) else (middle, long)
    shortest = found.varied(step=long)
    return Account(shortest, result.family, True, fitted, {**result.errors, "step": 0.01}, result.evidence)


def _rounded(near: Subproblem, numbers: list[str], unknown: list[str], accepts: Accepts) -> Account | None:
    """The account in which the claimed numbers are right to five digits, and no more."""
    claimed = [name for name in numbers if name not in unknown and getattr(near, name)]
    if not claimed or not near.miss <= 4 * FIVE_DIGITS * near.span:
        return None
    for size in range(1, len(claimed) + 1):
        for rounded in combinations(claimed, size):
            found = fit(near, [*rounded, *unknown])
            errors = [abs(getattr(found, name) / getattr(near, name) - 1) for name in rounded]
            if accepts(found) and max(errors) <= FIVE_DIGITS:
                return account(found, family_of(found), unknown, unknown)
    return None
