"""Is the modulus one? The descent lemma along the run, and the gradient's growth in the worst direction."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from palmverify.arrays import Array, inner, norm
from palmverify.identification.reconstruction import Reconstruction, Step
from palmverify.identification.subproblems import Bregman, Euclidean, Quadratic
from palmverify.monitors.base import Monitor
from palmverify.monitors.check import Cause, Check, Evidence, Kind, Tally
from palmverify.stream.position import DOMAIN_ERRORS
from palmverify.stream.sweeps import Sweep, Transition

KRYLOV_STEPS = 8


class ModulusCheck(Monitor):
    """The hypotheses of Bolte, Sabach and Teboulle's Lemma 3.1 and its conclusion, block by block."""

    def __init__(self, steps: Reconstruction) -> None:
        claim = "palm/lemma-3.1"
        self._descent = Tally("descent lemma", claim, "f(x⁺) − f(x) − ⟨∇f(x), x⁺ − x⟩ ≤ L‖x⁺ − x‖²/2")
        self._worst = Tally(
            "stated modulus", claim, "‖∇f(x + v) − ∇f(x)‖/‖v‖ ≤ L in the worst direction found"
        )
        self._convex = Tally(
            "stated convexity", claim, "−⟨∇f(x + v) − ∇f(x), v⟩/‖v‖² ≤ 0 in the worst direction found"
        )
        self._relative = Tally(
            "stated relative modulus",
            "titan/theorem-3",
            "⟨∇²f v, v⟩ ≤ L⟨∇²φ v, v⟩ in the worst direction found",
        )
        super().__init__(self._descent, self._worst, self._convex, self._relative)
        self._steps = steps
        self._directions: dict[int, Array] = {}

    def observe(self, sweep: Sweep) -> None:
        for step in self._steps(sweep):
            stated, t = step.subproblem, step.transition
            if not isinstance(stated, Euclidean | Bregman | Quadratic):
                continue
            # An extrapolated update never needs the gradient at x, so only sampled ones pay for it.
            if t.sampled or not stated.weight * stated.case.ratios.lookahead:
                self._check_descent(step)
            if not t.sampled:
                continue
            with suppress(*DOMAIN_ERRORS):
                if not isinstance(stated, Euclidean):
                    self._check_relative_curvature(step)
                elif step.modulus is not None or stated.case.convex_f:
                    self._check_curvature(step)

    def checks(self) -> list[Check]:
        return [tally.check() for tally in self.tallies if len(tally)]

    def _check_descent(self, step: Step) -> None:
        stated, t = step.subproblem, step.transition
        if step.modulus is None and not stated.matches:
            return  # the solver's own modulus is unknown
        modulus = stated.modulus if step.modulus is None else step.modulus
        excess = t.after.smooth - t.before.smooth - inner(t.before.gradient(t.block), t.move)
        euclidean = isinstance(stated, Euclidean)
        distance = 0.5 * t.length * t.length if euclidean else stated.step * stated.distance(t.new, t.old)
        if not self._descent.add(t.iteration, t.block, excess, modulus * distance, stated.value_allowance):
            return
        curvature = excess / distance if distance else math.inf
        needed = (
            f"Along the run's own step f has the {'' if euclidean else 'relative '}curvature {curvature:.6g}"
        )
        if step.modulus is None:
            message = (
                f"{needed}, but the step {stated.step:.6g} stands for a modulus of {modulus:.6g}. "
                "Check the backtracking test."
            )
            self.blame(Cause(Kind.STEP, t.block, t.iteration, message))
        else:
            self._blame_modulus(t, needed, modulus)

    def _check_curvature(self, step: Step) -> None:
        t = step.transition
        secant = partial(_secant, t)
        start = t.random(2).standard_normal(t.old.shape)
        start = start / norm(start) + self._directions.get(t.block, 0.0)
        lowest, steepest = _extreme_directions(secant, start)
        self._directions[t.block] = steepest
        # Of the two sides the milder is kept: a modulus need not hold beyond the edge of the block's set.
        growth = min(norm(secant(steepest)), norm(secant(-steepest)))
        allowance, size = _secant_allowance(t, growth), growth if t.moved else 0.0
        if step.modulus is not None and self._worst.add(
            t.iteration, t.block, growth, step.modulus, allowance, size=size
        ):
            self._blame_modulus(
                t, f"In one direction the gradient grows at the rate {growth:.6g}", step.modulus
            )
        if step.subproblem.case.convex_f:
            bend = max(inner(secant(lowest), lowest), -inner(secant(-lowest), lowest))
            if self._convex.add(t.iteration, t.block, -bend, 0.0, allowance, size=size):
                message = (
                    f"f is stated to be convex in this block, but has the curvature {bend:.6g}. "
                    "Drop convex=True."
                )
                self.blame(Cause(Kind.LIPSCHITZ, t.block, t.iteration, message, Evidence.STATEMENT))

    def _check_relative_curvature(self, step: Step) -> None:
        """Lφ − f must be convex, where φ is the kernel, or the quadratic form of H with L = 1."""
        stated, t, modulus = step.subproblem, step.transition, step.modulus
        if not modulus:
            return
        length, dual = _probe_length(t), stated.mirror(t.old)

        def bound(direction: Array) -> Array:
            return modulus * stated.step * (stated.mirror(t.old + length * direction) - dual) / length

        start = t.random(2).standard_normal(t.old.shape)
        worst, _ = _extreme_directions(lambda v: bound(v) - _secant(t, v), start)
        if not all(math.isfinite(stated.distance(t.old + length * v, t.old)) for v in (worst, -worst)):
            return  # the probe left the kernel's domain
        sides = [(inner(_secant(t, v), v), inner(bound(v), v)) for v in (worst, -worst)]
        bend, limit = min(sides, key=lambda side: side[0] - side[1])
        allowance = _secant_allowance(t, abs(bend) + limit, modulus * stated.step * norm(dual))
        if self._relative.add(t.iteration, t.block, bend, limit, allowance, size=limit if t.moved else 0.0):
            message = (
                f"In one direction f has the curvature {bend:.6g}, but the stated kernel and its modulus, or "
                f"the stated curvature, allow only {limit:.6g}. State an upper bound."
            )
            self.blame(Cause(Kind.LIPSCHITZ, t.block, t.iteration, message, Evidence.STATEMENT))

    def _blame_modulus(self, t: Transition, finding: str, modulus: float) -> None:
        message = (
            f"{finding}, but the stated modulus is {modulus:.6g}. State an upper bound, such as a spectral "
            "norm and not an early power iterate, or None to backtrack."
        )
        self.blame(Cause(Kind.LIPSCHITZ, t.block, t.iteration, message, Evidence.STATEMENT))


def _probe_share(t: Transition) -> float:
    """The probe's length over the block's norm. A secant is the curvature up to about this share."""
    return math.cbrt(t.evaluation_allowance.epsilon)


def _probe_length(t: Transition) -> float:
    return _probe_share(t) * (t.size or 1.0)


def _secant(t: Transition, direction: Array) -> Array:
    length = _probe_length(t)
    ahead = t.before.moved(t.block, t.old + length * direction)
    return (ahead.gradient(t.block) - t.before.gradient(t.block)) / length


def _secant_allowance(t: Transition, growth: float, other_terms: float = 0.0) -> float:
    terms = t.gradient_magnitude + norm(t.before.gradient(t.block)) + growth * t.size + other_terms
    return t.evaluation_allowance(2 * terms) / _probe_length(t) + _probe_share(t) * growth


def _extreme_directions(secant: Callable[[Array], Array], start: Array) -> tuple[Array, Array]:
    """Unit vectors of the lowest curvature and of the largest in size, in a short Krylov space."""
    basis, images = np.empty((2, min(KRYLOV_STEPS, start.size), start.size))
    rest = start.ravel()
    for size in range(1, len(basis) + 1):
        basis[size - 1] = rest / norm(rest)
        images[size - 1] = secant(basis[size - 1].reshape(start.shape)).ravel()
        rest, vectors, length = images[size - 1], basis[:size], norm(images[size - 1])
        if not math.isfinite(length):
            raise FloatingPointError
        for _ in range(2):  # once does not keep the basis orthogonal
            rest = rest - (vectors @ rest) @ vectors
        if norm(rest) <= 1e-8 * length:
            break
    projected = vectors @ images[:size].T
    values, mixes = np.linalg.eigh(projected + projected.T)
    lowest, steepest = (mixes[:, k] @ vectors for k in (0, np.argmax(np.abs(values))))
    return (lowest / norm(lowest)).reshape(start.shape), (steepest / norm(steepest)).reshape(start.shape)
