"""The order in which proofs and counterexamples are tried."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any

from palmverify.proofs_checks.proving import checker
from palmverify.proofs_checks.proving.algebra import Algebra
from palmverify.proofs_checks.proving.expressions import Expression, formula
from palmverify.proofs_checks.proving.finding import instances
from palmverify.proofs_checks.proving.finding.basics import Clock, OutOfTimeError, variables_of
from palmverify.proofs_checks.proving.finding.instances import Values
from palmverify.proofs_checks.proving.finding.proofs import DEEPEST_CASES, Task
from palmverify.proofs_checks.proving.finding.signs import Domain
from palmverify.proofs_checks.proving.lemma import Lemma, Proof


def _scope(lemma: Lemma) -> checker.Scope:
    spare = len(lemma.facts) + len(lemma.symbols) + DEEPEST_CASES
    return checker.Scope(Algebra(lemma.symbols, spare), lemma.facts)


def _first(lemma: Lemma, check: Callable[[Lemma, Any], None], found: Iterable[Values]) -> Values | None:
    with suppress(ZeroDivisionError):
        for values in found:
            with suppress(checker.RejectedError, TypeError):
                check(lemma, values)
                return {name: values[name] for name in lemma.symbols}
    return None


def _harder_instances(task: Task, scope: checker.Scope) -> Iterator[Values]:
    """In more dimensions, and at fixed parameters, where the search is far easier."""
    free = variables_of(task.slack, *(fact.value for fact in task.facts)) - task.hidden
    points = [task.suspect] if task.suspect else []
    points += Domain(task.scope, task.parameters.facts, free, task.clock).samples[:3]
    dimensions = range(1, min(max(len(task.algebra.vectors), 1), 3) + 1)
    for point in points:
        for dimension in dimensions[:2]:
            yield from instances.in_coordinates(scope, dimension, task.clock, {i: point[i] for i in free})
        if task.is_linear:
            yield from instances.by_gram_matrix(scope, task.unknowns, point, task.clock)
        if point is points[0] and free:
            yield from instances.in_coordinates(scope, 2, task.clock, {}) if len(dimensions) > 1 else ()
    for dimension in dimensions[1:]:
        yield from instances.in_coordinates(scope, dimension, task.clock, {})


def decide(lemma: Lemma, hints: Mapping[str, Expression], clock: Clock) -> list[Proof] | Values | None:
    """Proofs that are still to be checked, or a checked counterexample, or neither."""
    tasks = [Task(_scope(lemma), goal, clock) for goal in lemma.parts]
    for task in tasks:
        simple = instances.in_coordinates(task.scope.denying(task.goal), 1, clock, {})
        if (values := _first(lemma, checker.check_counterexample, simple)) is not None:
            return values
    proofs = []
    for task in tasks:
        if (proof := task.finished(task.quick_proofs(hints))) is None:
            harder = _harder_instances(task, task.scope.denying(task.goal))
            # Half of the time is kept for the slower proofs.
            task.clock = Clock(clock.left() / 2)
            with suppress(OutOfTimeError):
                if (values := _first(lemma, checker.check_counterexample, harder)) is not None:
                    return values
            task.clock = clock
            proof = task.finished(task.slow_proofs(0))
        proofs.append(proof)
    return None if None in proofs else [proof for proof in proofs if proof is not None]


def can_hold(lemma: Lemma, clock: Clock) -> bool | None:
    """Whether some values meet all the hypotheses; None if that could not be settled."""
    absurd = Lemma(formula(1) <= 0, lemma.given)
    with suppress(OutOfTimeError):
        try:
            found = decide(absurd, {}, clock)
        except ZeroDivisionError:
            return False
        return None if found is None else isinstance(found, dict)
    return None
