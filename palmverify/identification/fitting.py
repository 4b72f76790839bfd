"""Finding the few numbers of a subproblem that make it give the observed iterate, and how sure they are."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from palmverify.arrays import Array, inner, norm
from palmverify.identification.subproblems import Subproblem

Start = Mapping[str, float]

MOST_STEPS = 25
REFINED_STARTS = 3
# These never change sign, and their size sets their scale. The others are weights, of order one.
FACTORS = frozenset({"step", "prox_factor", "slope_factor", "relaxation"})
WEIGHTS = (1e-5, 1e-3, 0.03, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0, 1.3, 2.0, 4.0)
# Half a unit in the fifth digit: a number that is this close to another is the same, rounded.
FIVE_DIGITS = 5e-5
# A solver that keeps its step in float32 rounds the prox's threshold by this much again.
SINGLE_PRECISION = 2.0**-22


def fit(guess: Subproblem, names: Sequence[str], starts: Iterable[Start] = ()) -> Subproblem:
    """The subproblem whose solution is nearest the iterate, with the fields `names` free.

    A prox is piecewise smooth in each of them, so Gauss–Newton steps end on the exact values once they are in
    the right piece. They start from `guess` and, if that fails, from the best few of `starts`.
    """
    best = _polished(_refine(guess, names), names)
    if best.reproduces or not names:
        return best
    # Starts that a prox clamps to one point have the same miss and lead nowhere, so they count once.
    by_miss = {_miss(start): start for start in (guess.varied(**start) for start in reversed([*starts]))}
    for start in sorted(by_miss.values(), key=_miss)[:REFINED_STARTS]:
        best = min(best, _polished(_refine(start, names), names), key=_miss)
        if best.reproduces:
            break
    return best


def around(name: str, value: float, octaves: int = 10) -> Iterator[Start]:
    """Starts on a logarithmic grid around a value, finer near it."""
    powers = [*range(-octaves, octaves + 1), -1.5, -0.75, -0.5, -0.25, 0.25, 0.5, 0.75, 1.5]
    return ({name: value * 2.0**power} for power in powers)


def errors(found: Subproblem, names: Sequence[str], fitted: Sequence[str]) -> dict[str, float]:
    """How far each of `names` could be off, with the `fitted` ones making up for it, and still fit as well.

    The error of a factor is relative. It is infinite for a number that the iterate does not depend on, or
    whose effect the fitted ones can imitate.
    """
    nudge, noise = _nudge(found), 2 * max(found.tolerance, found.miss)
    columns = {name: _column(found, name, nudge) for name in dict.fromkeys([*names, *fitted])}
    result = {}
    for name in names:
        own, others = columns[name], [columns[other] for other in fitted if other != name]
        whole = norm(own)
        if others and math.isfinite(whole):
            own = own - sum(c * other for c, other in zip(_least_squares(others, own), others, strict=True))
        rest = norm(own)
        result[name] = noise / rest if rest > 3 * nudge * whole else math.inf
    return result


def informative_entries(found: Subproblem, most: int = 8) -> int:
    """How many entries of the iterate could refute a fit, counted up to `most`.

    An entry counts if it moved and no prox has clamped it: it is not zero, and no other has its size.
    Entries of one size count once, as they may all repeat the same equation.
    """
    t = found.transition
    new, move = t.new.ravel(), t.move.ravel()
    places = np.flatnonzero((new != 0) & (np.abs(move) > found.tolerance))
    for sample in (places[: 4 * most], places):
        sizes, counts = np.unique(np.abs(new[sample]), return_counts=True)
        count = max(int(np.count_nonzero(counts == 1)), min(len(sizes), 1))
        if count >= most:
            break
    return min(count, most)


def _miss(subproblem: Subproblem) -> float:
    return subproblem.miss if math.isfinite(subproblem.miss) else math.inf


def _nudge(subproblem: Subproblem) -> float:
    """The change of a number that balances the rounding of a difference against the bend of the prox."""
    t = subproblem.transition
    noise = t.evaluation_allowance(subproblem.reach, subproblem.reference_error)
    return min(max(math.sqrt(noise / t.length), 1e-7), 0.03) if t.length and noise < math.inf else 0.03


def _column(current: Subproblem, name: str, nudge: float) -> Array:
    """The derivative of the solution: in a weight, or in the logarithm of a factor."""
    value = getattr(current, name)
    if name in FACTORS:
        return (current.varied(**{name: value * (1 + nudge)}).solution - current.solution) / nudge
    # The weight of a plain force is a curvature, so its size goes with the problem's scale.
    if name == "weight" and current.case.ratios.force and current.step < math.inf:
        nudge /= current.step
    return (current.varied(**{name: value + nudge}).solution - current.solution) / nudge


def _least_squares(columns: list[Array], target: Array) -> list[float]:
    gram = np.array([[inner(a, b) for b in columns] for a in columns])
    products = np.array([inner(column, target) for column in columns])
    if not (np.isfinite(gram).all() and np.isfinite(products).all()):
        return [0.0] * len(columns)
    sizes = np.sqrt(np.where(gram.diagonal() > 0, gram.diagonal(), 1.0))
    if len(columns) == 1:
        return (products / sizes**2).tolist()
    return (np.linalg.lstsq(gram / np.outer(sizes, sizes), products / sizes, 1e-12)[0] / sizes).tolist()


def _refine(current: Subproblem, names: Sequence[str]) -> Subproblem:
    columns: list[Array] = []
    for _ in range(MOST_STEPS if names else 0):
        if current.reproduces or not math.isfinite(current.miss):
            break
        fresh = not columns
        columns = columns or [_column(current, name, _nudge(current)) for name in names]
        changes = _least_squares(columns, current.transition.new - current.solution)
        for share in (1.0, 0.3, 0.05) if fresh else (1.0,):
            moves = zip(names, (share * change for change in changes), strict=True)
            trial = current.varied(**{name: _changed(current, name, move) for name, move in moves})
            # Past this the rest of the miss is out of these numbers' reach.
            if _miss(trial) < 0.999 * current.miss or abs(_miss(trial) - current.miss) < 1e-3 * current.miss:
                break
        gain = _miss(trial) / current.miss
        current = trial if gain < 1 else current
        if fresh and gain >= 0.999:
            break
        if gain > 1e-3:
            columns = []  # derivatives that still gain three digits a step are kept
    return current


def _changed(current: Subproblem, name: str, change: float) -> float:
    value: float = getattr(current, name)
    return value * max(1 + change, 1e-3) if name in FACTORS else value + change


def _polished(found: Subproblem, names: Sequence[str]) -> Subproblem:
    """The fit with the prox's step off by a float32 rounding, if only that is lacking."""
    if found.reproduces or "prox_factor" in names or not found.miss <= found.shrinkage * 2 * SINGLE_PRECISION:
        return found
    polished = _refine(found, [*names, "prox_factor"])
    return polished if polished.reproduces and abs(polished.prox_factor - 1) <= SINGLE_PRECISION else found
