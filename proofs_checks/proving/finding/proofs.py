"""Finds a proof: it uses up the equations, looks for multipliers, and splits into cases if it must."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import combinations

from palmverify.proofs_checks.proving.algebra import Polynomial, Ratio
from palmverify.proofs_checks.proving.checker import Scope, Sign
from palmverify.proofs_checks.proving.expressions import Expression, Statement, area, total
from palmverify.proofs_checks.proving.finding import basics, linear, sampling
from palmverify.proofs_checks.proving.finding.basics import Clock, Known, Point, variables_of
from palmverify.proofs_checks.proving.finding.combinations import combination
from palmverify.proofs_checks.proving.finding.multipliers import Search
from palmverify.proofs_checks.proving.finding.signs import Domain
from palmverify.proofs_checks.proving.lemma import Cases, Contradiction, Identity, Proof, Substitution

DEEPEST_CASES, MOST_SPLITS = 3, 3
Step = tuple[Expression, Expression, Expression]


class Task:
    """One goal in one scope, after every substitution that the facts allow."""

    def __init__(self, scope: Scope, goal: Statement, clock: Clock) -> None:
        self.scope, self.goal, self.clock = scope, goal, clock
        self.algebra, self.strict = scope.algebra, "=" not in goal.relation
        self.steps: list[Step] = []
        self.suspect: Point | None = None
        while True:
            self.facts, self.slack = basics.facts_of(self.scope), self.scope.value(goal.slack)
            values = [self.slack, *(fact.value for fact in self.facts)]
            equations = (f.slack**2 for f in self.scope.facts.values() if f.slack.is_vector)
            self.unknowns = linear.linear_variables(
                self.algebra, [*values, *map(self.scope.value, equations)]
            )
            self.is_linear = self.unknowns >= set(self.algebra.products.values())
            self.hidden = self.unknowns | set(self.algebra.products.values())
            conditions = [fact for fact in self.facts if not variables_of(fact.value) & self.hidden]
            self.parameters = Domain(self.scope, conditions, set(), clock)
            if (step := next(self._substitutions(), None)) is None:
                break
            self.steps.append(step)
            self.scope = self.scope.substituting(*step[:2])

    def _substitutions(self) -> Iterator[Step]:
        algebra, domain = self.algebra, self.parameters if self.is_linear else self.everything()
        for name, equation in self.scope.facts.items():
            if equation.slack.is_vector:
                row, zero = self.scope.value(equation.slack), Expression("fact", name, is_vector=True)
                # The vector on the equation's left goes first, and then the one with the shortest weight.
                order = {
                    i: (algebra.vectors[i] is not equation.left, len(str(w))) for i, w in enumerate(row) if w
                }
                for i in sorted(order, key=order.__getitem__):
                    value = linear.combined(
                        domain, algebra.values[algebra.vectors[i].parts[0]] - row / row[i]
                    )
                    if value is not None and (share := domain.defined(row[i] ** 0 / row[i])) is not None:
                        yield algebra.vectors[i], value, -((share * zero) ** 2)
        for fact in self.facts:
            if fact.sign is Sign.ZERO and (not self.is_linear or fact in domain.facts):
                for i in sorted(variables_of(fact.value.top) - variables_of(fact.value.bottom), reverse=True):
                    if i < len(algebra.numbers) and fact.value.top.degrees()[i] == 1:
                        slope = basics.coefficient(fact.value, i)
                        value, share = (
                            domain.defined(x / slope) for x in (-basics.without(fact.value, [i]), slope**0)
                        )
                        if value is not None and share is not None:
                            yield algebra.numbers[i], value, -((share * fact.formula) ** 2)
            elif self.is_linear:
                yield from self._vanishing(fact)

    def _vanishing(self, fact: Known) -> Iterator[Step]:
        """A fact such as ‖v‖² ≤ 0 is an equation, and no multiplier could do its work."""
        algebra, matrix = self.algebra, linear.gram_form(self.algebra, fact.value)
        for i in (i for i in range(len(matrix)) if matrix[i, i]):
            row = matrix[i] / matrix[i, i]
            if algebra.inner(row, row) * matrix[i, i] - fact.value:
                return
            show = self.parameters.defined if fact.sign is Sign.ZERO else self.parameters.visible
            value = linear.combined(self.parameters, algebra.values[algebra.vectors[i].parts[0]] - row)
            if value is not None and (share := show(-(matrix[i, i] ** 0) / matrix[i, i])) is not None:
                yield algebra.vectors[i], value, share * fact.formula

    def everything(self) -> Domain:
        """The domain of all the facts, with what holds for the inner products of any vectors."""
        return self._domain(self.scope, self.facts)

    def _domain(self, scope: Scope, facts: list[Known]) -> Domain:
        return Domain(scope, facts + self._lengths(facts), variables_of(self.slack), self.clock)

    def _lengths(self, facts: list[Known]) -> list[Known]:
        used = variables_of(self.slack, *(fact.value for fact in facts))
        places = sorted({i for pair, index in self.algebra.products.items() if index in used for i in pair})
        vectors = [self.algebra.vectors[i] for i in places]
        lengths = [v**2 for v in vectors] + [area(a, b) for a, b in combinations(vectors, 2)]
        return [Known(length, self.scope.value(length), Sign.NONNEGATIVE) for length in lengths]

    @cached_property
    def _factors(self) -> list[Polynomial]:
        """The parts of the lemma, as written, in which there are only parameters."""
        statements = [self.goal, *self.scope.facts.values()]
        parts = {
            id(p): p for s in statements for p in s.slack.walk() if not p.is_vector and p.kind != "constant"
        }
        values = [self.scope.value(part) for part in parts.values()]
        for value in [self.slack, *(fact.value for fact in self.facts)]:
            values += [basics.coefficient(value, i) for i in variables_of(value) & self.unknowns]
        return [p for v in values if not variables_of(v) & self.unknowns for p in (v.top, v.bottom)]

    def _by_multipliers(self, hints: Mapping[str, Expression]) -> list[Expression] | None:
        terms, slack = [], self.slack
        for name, hint in hints.items():
            fact, value = Expression("fact", name), self.scope.value(hint)
            is_simple = variables_of(value) <= self.parameters.variables
            domain = self.parameters if is_simple else self.everything()
            if (
                shown := (domain.defined if self.scope.sign(fact) is Sign.ZERO else domain.visible)(value)
            ) is None:
                return None
            terms += [shown * fact] if value else []
            slack -= value * self.scope.value(fact)
        facts = [f for f in self.facts if f in self.parameters.facts or f.formula.parts[0] not in hints]
        unknowns = linear.linear_variables(self.algebra, [slack, *(fact.value for fact in facts)])
        if not unknowns >= set(self.algebra.products.values()):
            facts += self._lengths(facts)
        problem = linear.Problem(self.scope, facts, slack, unknowns, self.clock)
        self.parameters.doubts = problem.domain.doubts
        if (root := problem.start()) is None:
            return None
        search = Search(
            root, self.strict and self.scope.sign(total(terms)) is not Sign.POSITIVE, self._factors
        )
        rest = search.terms()
        self.suspect = None if hints else search.suspect
        return None if rest is None else terms + rest

    def _contradiction(self, domain: Domain, start: Ratio) -> Proof | None:
        found = combination(
            self.algebra, self.algebra.zero.top, domain.polynomials, True, self.clock, start.top
        )
        return None if found is None else Contradiction(tuple(found[0]))

    def _by_cases(self, depth: int) -> Proof | None:
        domain = self.parameters
        changing = (f for p in self._factors if p for f, _ in basics.factors(p)[1])
        changing = (f for f in changing if all(domain.fails_on_a_sample(Ratio(s * f)) for s in (1, -1)))
        for factor in list({str(f): f for f in [*domain.doubts, *changing]}.values())[:MOST_SPLITS]:
            if any(domain.visible(Ratio(sign * factor), strict=True) is not None for sign in (1, -1)):
                continue
            forms = [domain.visible(Ratio(sign * factor)) for sign in (1, -1)]
            on = next((form for form in forms if form is not None), basics.spelt(self.algebra, factor))
            branches = []
            for scope in self.scope.cases(on):
                if (branch := Task(scope, self.goal, self.clock).proof({}, depth + 1)) is None:
                    break
                branches.append(branch)
            else:
                return Cases(on, *branches)
        return None

    def quick_proofs(self, hints: Mapping[str, Expression]) -> Iterator[Proof | None]:
        """Attempts by multipliers alone."""
        if sampling.solution(self.parameters.facts, self.parameters.variables, self.clock) is True:
            yield self._contradiction(self.parameters, self.algebra.zero)
        for used in ([hints] if hints else []) + [{}]:
            terms = self._by_multipliers(used)
            yield None if terms is None else Identity(tuple(terms))

    def slow_proofs(self, depth: int) -> Iterator[Proof | None]:
        """Attempts by cases, and by products of hypotheses."""
        if depth < DEEPEST_CASES and self.suspect is None:
            yield self._by_cases(depth)
        if (shown := self.everything().visible(self.slack, self.strict)) is not None:
            yield Identity(shown.parts if shown.kind == "+" else (shown,))
        denied = self.scope.denying(self.goal)
        yield self._contradiction(self._domain(denied, basics.facts_of(denied)), self.slack)

    def finished(self, attempts: Iterator[Proof | None]) -> Proof | None:
        """The first attempt that succeeds, after this task's substitutions."""
        if (proof := next((proof for proof in attempts if proof is not None), None)) is None:
            return None
        for step in reversed(self.steps):
            proof = Substitution(*step, proof)
        return proof

    def proof(self, hints: Mapping[str, Expression], depth: int = 0) -> Proof | None:
        return self.finished(self.quick_proofs(hints)) or self.finished(self.slow_proofs(depth))
