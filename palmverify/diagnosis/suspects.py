"""A known fault is put into an update. If the rule then gives the solver's iterate, the fault explains it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from palmverify.identification.fitting import WEIGHTS, Start, around, fit, informative_entries
from palmverify.identification.subproblems import Euclidean, Subproblem
from palmverify.monitors.check import Cause, Evidence, Kind
from palmverify.stream.sweeps import Sweep, Transition

# A fitted number is the same in several updates if it varies by no more than this share.
STEADY = 0.01


@dataclass(frozen=True)
class Scene:
    """A wrong update.

    Attributes
    ----------
    ruled
        The subproblem that it should have solved.
    open
        The numbers of that subproblem which the claim leaves to the solver.
    """

    ruled: Subproblem
    sweep: Sweep
    open: Sequence[str]

    @property
    def transition(self) -> Transition:
        return self.ruled.transition


@dataclass(frozen=True)
class Suspect:
    """A fault, as the subproblem that has it.

    Attributes
    ----------
    message
        What to say, or a function of the fitted subproblem that gives it.
    numbers, starts
        The fields to fit, and values to start from.
    measure
        The size of the fault, which should be the same in every update. The default is the first of
        `numbers`.
    """

    name: str
    kind: Kind
    variant: Subproblem
    message: str | Callable[[Subproblem], str]
    numbers: Sequence[str] = ()
    starts: Iterable[Start] = ()
    measure: Callable[[Subproblem], float] | None = None


@dataclass(frozen=True)
class Explanation:
    """A fault that reproduces an iterate.

    Attributes
    ----------
    number
        What was fitted for it, if anything.
    by_chance
        Whether the update has too few entries to refute that fit.
    """

    name: str
    kind: Kind
    message: str
    number: float | None = None
    by_chance: bool = False
    iteration: int = 0


def confirm(suspect: Suspect, scene: Scene, also: Sequence[str] = ()) -> Explanation | None:
    """The suspect's explanation, if it gives the iterate with its own numbers and the open ones fitted."""
    variant, starts = suspect.variant, list(suspect.starts)
    others = [name for name in (*scene.open, *also) if name not in suspect.numbers]
    others = [name for name in others if name != "weight" or variant.weight]
    numbers = list(suspect.numbers)
    found = fit(variant, numbers, starts)
    for name in others:
        if _gives_iterate(found):
            break
        numbers.append(name)
        starts += around("step", variant.step, 20) if name == "step" else ({name: w} for w in WEIGHTS)
        found = fit(variant, numbers, starts)
    if not _gives_iterate(found):
        return None
    message = suspect.message if isinstance(suspect.message, str) else suspect.message(found)
    if "step" in also and "step" in numbers:
        message += f" Its step is also {found.step / variant.step:.4g} times the claimed one."
    number = getattr(found, suspect.numbers[0]) if suspect.numbers else None
    number = suspect.measure(found) if suspect.measure else number
    by_chance = bool(numbers) and informative_entries(found) <= len(numbers)
    return Explanation(suspect.name, suspect.kind, message, number, by_chance)


def conclude(block: int, iteration: int, lists: list[list[Explanation]]) -> list[Cause]:
    """The causes for one block, from the explanations of its first few wrong updates.

    A fault ranks by how many of them it reproduces, then by how little its fitted number varies. One that
    reproduces fewer than half, and only with a fitted number, is dropped.
    """
    by_name: dict[str, list[Explanation]] = {}
    for explanation in (explanation for found in lists for explanation in found):
        by_name.setdefault(explanation.name, []).append(explanation)
    # In a tiny block some number always gives the iterate, so there only one that repeats is a finding.
    telling = [f for f in by_name.values() if not all(e.by_chance for e in f) or _repeats(f, len(lists))]
    ranked = sorted(telling or by_name.values(), key=lambda found: (-len(found), round(_spread(found), 2)))
    if not ranked or (2 * len(ranked[0]) < len(lists) and ranked[0][0].number is not None):
        return []
    best, ranked = ranked[0], ranked if telling else ranked[:1]
    steady = _spread(best) <= STEADY
    by_kind: dict[Kind, dict[str, None]] = {}
    for found in ranked:
        if len(found) == len(best) and (_spread(found) <= STEADY or not steady):
            first = found[0]
            later = f"This is clearest at iteration {first.iteration}. " * (first.iteration > iteration)
            by_kind.setdefault(first.kind, {})[later + first.message] = None
    sure = not all(e.by_chance for e in best) or (steady and len(best) > 1 and best[0].number is not None)
    return [
        Cause(
            kind,
            block,
            iteration,
            " Or: ".join(texts),
            Evidence.REPRODUCED if sure and not place else Evidence.GUESSED,
        )
        for place, (kind, texts) in enumerate(by_kind.items())
    ]


def _gives_iterate(variant: Subproblem) -> bool:
    return variant.reproduces or (not isinstance(variant, Euclidean) and variant.matches)


def _repeats(found: list[Explanation], updates: int) -> bool:
    return found[0].number is None or (len(found) >= min(2, updates) and _spread(found) <= STEADY)


def _spread(found: list[Explanation]) -> float:
    numbers = [explanation.number or 1.0 for explanation in found]
    return (max(numbers) - min(numbers)) / max(map(abs, numbers))
