"""Tries the known faults on a run's first wrong updates, and turns what it finds into causes."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace

from palmverify.diagnosis import extrapolation, gradient, length, order, prox, unexplained
from palmverify.diagnosis.suspects import Explanation, Scene, Suspect, conclude, confirm
from palmverify.identification.fitting import FIVE_DIGITS
from palmverify.identification.found import Family, Identified
from palmverify.identification.gradient import first_step
from palmverify.identification.reconstruction import Reconstruction
from palmverify.identification.search import Search
from palmverify.identification.steps import Step
from palmverify.identification.subproblems import Euclidean
from palmverify.identification.summary import STEPPING, summarise
from palmverify.monitors.base import Monitor
from palmverify.monitors.check import Cause, Evidence, Kind
from palmverify.parameters import surrogates
from palmverify.parameters.orders import Shuffled
from palmverify.parameters.titan import TITAN
from palmverify.stream.position import DOMAIN_ERRORS
from palmverify.stream.sweeps import Sweep

# The wrong updates of a block that are diagnosed, since one alone can be explained by chance; and the blocks.
DIAGNOSED_UPDATES, DIAGNOSED_BLOCKS = 4, 4
CLEAR_LEAD = 1.05

Lead = Callable[[Scene], Iterator[Suspect | Explanation]]
_WITHOUT_NUMBERS: list[Lead] = [order.misread, extrapolation.lost, gradient.stale, prox.replaced]
# The simplest faults come first. A later group is tried only if the earlier ones explain nothing.
_GROUPS: list[list[Lead]] = [
    _WITHOUT_NUMBERS,
    [
        length.other_length,
        extrapolation.other_weight,
        gradient.scaled,
        prox.threshold,
        length.relaxed,
        prox.rescaled,
    ],
    [prox.taken_first, order.repeated, gradient.ridge],
    [extrapolation.two_weights],
]


def explanations(scene: Scene) -> list[Explanation]:
    """Every known fault of the simplest group that reproduces an update."""
    if not scene.transition.moved:
        return [*order.skipped(scene), *prox.rescaled(scene)]
    attempts: list[tuple[list[Lead], list[str]]] = [(group, []) for group in _GROUPS]
    if "step" not in scene.open and math.isfinite(scene.ruled.step):
        attempts += [(_WITHOUT_NUMBERS, ["step"]), ([gradient.ridge], ["step"])]
    for group, also in attempts:
        found: dict[str, Explanation] = {}
        for lead in group:
            for item in _leads(lead, scene):
                with suppress(*DOMAIN_ERRORS):
                    if explanation := confirm(item, scene, also) if isinstance(item, Suspect) else item:
                        found.setdefault(
                            explanation.name, replace(explanation, iteration=scene.transition.iteration)
                        )
        if found:
            return list(found.values())
    return []


def _leads(lead: Lead, scene: Scene) -> Iterator[Suspect | Explanation]:
    with suppress(*DOMAIN_ERRORS):
        yield from lead(scene)


@dataclass
class _File:
    """What is known of one block's wrong updates."""

    iteration: int
    claimed_step: float
    explanations: list[list[Explanation]] = field(default_factory=list)
    symptoms: list[unexplained.Symptoms] = field(default_factory=list)


class _Diagnosis(Monitor):
    """A monitor with causes and no check."""

    def __init__(self) -> None:
        super().__init__()
        self._files: dict[int, _File] = {}

    def _wants(self, block: int) -> bool:
        if block in self._files:
            return len(self._files[block].explanations) < DIAGNOSED_UPDATES
        return len(self._files) < DIAGNOSED_BLOCKS

    def _examine(self, scene: Scene) -> None:
        t = scene.transition
        if not math.isfinite(scene.ruled.miss):
            message = (
                "The problem's gradient, modulus or prox gives NaN or infinity here, but the solver went on."
            )
            self.blame(Cause(Kind.NONFINITE, t.block, t.iteration, message))
            return
        claimed = math.nan if "step" in scene.open else scene.ruled.step
        file = self._files.setdefault(t.block, _File(t.iteration, claimed))
        file.explanations.append(explanations(scene))
        with suppress(*DOMAIN_ERRORS):
            file.symptoms.append(unexplained.symptoms(scene))


class Hints(_Diagnosis):
    """For a run without a claim that fits no rule: a fault that would make it the plain proximal gradient."""

    def __init__(self, search: Search) -> None:
        super().__init__()
        self._search = search

    def observe(self, sweep: Sweep) -> None:
        # Once the search is given up, even a correct update is left unexplained.
        for wrong in () if self._search.history.abandoned else self._search(sweep):
            t, rules = wrong.transition, self._search.rules[wrong.transition.block]
            if wrong.account.explained or not (t.moved and rules.has_gradient and self._wants(t.block)):
                continue
            blank, habit = Euclidean(t, rules.stepping, t.before), rules.memory.habit
            ruled = blank.varied(step=habit.step or first_step(blank))
            self._examine(Scene(ruled, sweep, ["step"]))

    def causes(self) -> list[Cause]:
        causes = []
        for block, file in self._files.items():
            # Nothing was claimed, so a fault is mentioned only if it gives every update that was examined.
            lists = [[e for e in found if not e.by_chance] for found in file.explanations]
            common = set.intersection(*({e.name for e in found} for found in lists))
            common -= {"weight", "two weights"}  # another weight is another method, and no fault
            kept = [[e for e in found if e.name in common] for found in lists]
            for cause in conclude(block, file.iteration, kept) if len(lists) > 1 else ():
                message = f"The run is a proximal gradient method but for this. {cause.message}"
                causes.append(Cause(cause.kind, block, cause.iteration, message, cause.evidence))
        return causes


class Diagnosis(_Diagnosis):
    """Says why updates are not the claimed ones.

    Attributes
    ----------
    search
        From the first wrong update on, the search for the rule that the run does follow.
    excuse
        After `causes`: why the wrong updates do not contradict the claim, if they do not.
    """

    def __init__(self, steps: Reconstruction) -> None:
        super().__init__()
        self._steps, self._name = steps, type(steps.method).__name__
        self._ordered = True
        self.search: Search | None = None
        self.excuse = ""

    def observe(self, sweep: Sweep) -> None:
        steps = self._steps(sweep)
        wrong = [step for step in steps if not step.account.explained]
        if wrong and self.search is None:
            self.search, self._ordered = self._begin_search(steps, sweep), sweep.ordered
        if self.search is not None and not self.search.history.abandoned:
            self.search(self.search.arrange(sweep))
        for step in wrong:
            if self._wants(step.transition.block):
                self._examine(self._scene(step, sweep))

    def causes(self) -> list[Cause]:
        if not self._files or self.search is None:
            return self.found
        block, first = min(self._files.items(), key=lambda item: item[1].iteration)
        if isinstance(self._steps.method.order, Shuffled) and not self._ordered:
            self.excuse = (
                "The order of the blocks is not known: the claim is a shuffled one, and the trace has one "
                "iterate a sweep. Give every update as a palmverify.Update."
            )
            return []
        found = summarise(self.search.history)
        concluded = {b: conclude(b, file.iteration, file.explanations) for b, file in self._files.items()}
        sure = {b for b, causes in concluded.items() if causes and causes[0].evidence == Evidence.REPRODUCED}
        if cause := self._other_rule(found, block, sure):
            return [cause, *self.found]
        if cause := self._hidden_repeats(block, first):
            self.excuse = cause.message
            return [cause]
        if self._in_another_order(sure):
            message = (
                f"The iterates do not follow {self._name} with the blocks in the claimed order, and no "
                "single fault gives them. If the order is another, give every update as a palmverify.Update."
            )
            return [Cause(Kind.ORDER, block, first.iteration, message, Evidence.GUESSED), *self.found]
        guesses = [
            unexplained.likeliest(b, file.symptoms, self._name)
            for b, file in self._files.items()
            if file.symptoms and not concluded[b]
        ]
        return [cause for causes in concluded.values() for cause in causes] + self.found + guesses

    def _begin_search(self, steps: list[Step], sweep: Sweep) -> Search:
        search = Search(self._steps.problem, self._steps.history.before(sweep.iteration), patient=False)
        for step in steps:
            if isinstance(step.subproblem, Euclidean) and "step" not in step.account.fitted:
                habit = search.rules[step.transition.block].memory.habit
                habit.step = step.subproblem.step
                habit.multiple = habit.step * (step.modulus or 0.0)
        return search

    def _scene(self, wrong: Step, sweep: Sweep) -> Scene:
        ruled, numbers = wrong.subproblem, wrong.account.fitted
        if "step" in numbers and not ruled.miss < 0.9 * wrong.transition.length:
            ruled = ruled.varied(step=first_step(ruled))  # the fit has shrunk the step to nothing
        return Scene(ruled, sweep, [name for name in numbers if name in ("step", "weight")])

    def _other_rule(self, found: Identified, block: int, sure: set[int]) -> Cause | None:
        """The cause if the run follows a rule of its own, and single faults do not account for it."""
        if (
            found.family == Family.UNIDENTIFIED
            or self.search is None
            or self.search.history.unexplained_blocks
        ):
            return None
        if found.family in STEPPING and self.search.history.approximate:
            return None  # it is the claimed rule again, fitted loosely
        rule, iteration = f"They follow this rule: {found}.", self._files[block].iteration
        if self.search.reorders and len(self._steps.cases) > 3:
            message = f"The blocks are not updated in the claimed order. {rule}"
            return Cause(Kind.ORDER, block, iteration, message, Evidence.REPRODUCED)
        if block in sure or (sure and found.family in STEPPING) or not self.search.history.details.get(block):
            return None
        message = (
            f"The iterates do not follow {self._name}. {rule} Leave the method out to audit the run as that."
        )
        kind = self._difference(found, block)
        return None if kind is None else Cause(kind, block, iteration, message, Evidence.REPRODUCED)

    def _difference(self, found: Identified, block: int) -> Kind | None:
        """The part in which the run's own rule first differs from the claim, if it does."""
        file, case = self._files[block], self._steps.cases[block]
        if found.family not in STEPPING or not isinstance(case.surrogate, surrogates.Lipschitz):
            return Kind.METHOD
        if abs(found.steps[file.iteration - 1, block] / file.claimed_step - 1) > 2 * FIVE_DIGITS:
            return Kind.STEP
        if found.family == Family.ACCELERATED or (case.inertial and found.family != Family.RELAXED):
            return Kind.EXTRAPOLATION
        return (
            Kind.METHOD if found.family == Family.RELAXED or (self.search and self.search.reorders) else None
        )

    def _in_another_order(self, sure: set[int]) -> bool:
        """Whether most of many blocks are wrong, and not for one reason that is known."""
        everywhere = len(self._files) == DIAGNOSED_BLOCKS < len(self._steps.cases)
        return everywhere and not self._ordered and 2 * len(sure) < DIAGNOSED_BLOCKS

    def _hidden_repeats(self, block: int, file: _File) -> Cause | None:
        """TITAN may repeat a block, so repeats that one iterate a sweep hides do not contradict it."""
        if self._ordered or not isinstance(self._steps.method, TITAN) or file.iteration > 1:
            return None
        if found := [e for e in file.explanations[0] if e.name == "repeated"]:
            message = f"The blocks seem to be repeated within a sweep. {found[0].message}"
            return Cause(Kind.ORDER, block, 1, message, Evidence.REPRODUCED)
        leads = sorted(symptoms.lead for symptoms in file.symptoms)
        if any(file.explanations) or len(leads) < 2 or not (leads[0] > 1 and leads[1] > CLEAR_LEAD):
            return None
        message = (
            "The blocks seem to be repeated within a sweep: each visit lowers the objective by more than one "
            f"update can. {order.REPEATS_ADVICE}"
        )
        return Cause(Kind.ORDER, block, 1, message, Evidence.GUESSED)
