"""TITAN, sections 3 and 5 and appendix C: the lemmas that add the NSDP up over a run."""

from fractions import Fraction

from palmverify.proofs_checks.models.numbers import HALF, ONE, vector
from palmverify.proofs_checks.models.problems import Instance
from palmverify.proofs_checks.models.smooth import parabola
from palmverify.proofs_checks.models.terms import box
from palmverify.proofs_checks.proving.expressions import numbers, positives
from palmverify.proofs_checks.theorem import Theorem, Values
from palmverify.proofs_checks.titan.runs import RUNS, SWEEPS, TitanRun

F0, F1, gamma, eta, eta_before, step, previous = numbers("F0 F1 γ η η⁻ step previous")
steps, others, budget, rest, fall = numbers("Steps Others Budget Rest Fall")
C, least, largest = positives("C l lbar")


def updates(run: TitanRun) -> Values:
    """The symbols below, at each update of a run."""
    value, (low, high) = run.problem.value, run.bounds
    firsts = {i: run.sweeps[0][run.order.index(i)] for i in run.order}
    # The η and the squared step of each block's last update; at the start, the paper's η⁻¹ = γ⁰/C.
    last = {i: (first.gamma / run.c, first.squared_previous) for i, first in firsts.items()}
    so_far = pairs = fallen = Fraction(0)
    for i, update in zip(run.order * SWEEPS, run.updates, strict=True):
        before, after, held = value(update.before), value(update.after), update.squared_previous
        yield {
            "F0": before,
            "F1": after,
            "γ": update.gamma,
            "η": update.eta,
            "η⁻": last[i][0],
            "C": run.c,
            "step": update.squared_step,
            "previous": held,
            "Steps": so_far,
            "l": low,
            "lbar": high,
            "Others": sum(run.c * weight / 2 * square for j, (weight, square) in last.items() if j != i),
            "Budget": value(run.problem.start) + run.head_start,
            "Rest": pairs,
            "Fall": fallen,
        }
        last[i], so_far = (update.eta, update.squared_step), so_far + update.eta / 2 * update.squared_step
        pairs += (update.squared_step + held) / 2
        fallen += before - after + (low + run.c * high) / 2 * (held - update.squared_step)


_NSDP = [F1 + eta / 2 * step <= F0 + gamma / 2 * previous, gamma <= C * eta_before, previous >= 0]
_NAMES = "An update's squared length is step, and that of the same block's last one is previous."
# The force is νρ times the step, and as large as (14) allows.
_EDGE = TitanRun(
    Instance(parabola(1, Fraction(-1, 8)), (box(),), (1,), vector([0])),
    vector([-HALF]),
    order=(0,),
    inflations=(ONE,) * SWEEPS,
    kappa=ONE,
    nu=HALF,
    c=Fraction(1, 4),
    share=ONE,
    nesterov=False,
)

SUMMED = Theorem(
    "titan-summed-decrease",
    "the summed decrease after one more update",
    f"Induction over the updates, so any number of blocks in any order. {_NAMES} Steps sums η·step/2 so "
    "far, Others sums Cη·step/2 over the last update of each other block, and Budget is the right side "
    "of (15). H1 and H2 are the NSDP and (14). Dropping the terms with C, which are not negative, gives "
    "(15) and (37).",
    (1 - C) * (steps + eta / 2 * step) + C * eta / 2 * step + others <= budget - F1,
    [*_NSDP, (1 - C) * steps + C * eta_before / 2 * previous + others <= budget - F0],
    RUNS,
    updates,
).attained(
    "A heavy-ball step on x²/2 at the edge of (14) attains this. A tie on {−1, 1} attains (15) itself in "
    "the limit of small C and ν.",
    _EDGE,
)

POTENTIAL = Theorem(
    "titan-potential",
    "(B1) after one more block",
    f"Induction over the blocks, so any number of them, with δ = l + C·lbar. {_NAMES} Fall is the "
    "potential's fall so far, and Rest is the part of φₖ² so far. H1 and H2 are the NSDP and (14).",
    (least - C * largest) * (rest + (step + previous) / 2)
    <= fall + F0 - F1 + (least + C * largest) / 2 * (previous - step),
    [*_NSDP, step >= 0, 2 * least <= eta, eta_before <= 2 * largest, (least - C * largest) * rest <= fall],
    RUNS,
    updates,
).attained("l − C·lbar is best: a heavy-ball step on x²/2 at the edge of (14) attains it.", _EDGE)
