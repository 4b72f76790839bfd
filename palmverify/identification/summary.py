"""Turns the history of a run into its family, one sentence, and settings that claim it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from palmverify.arrays import Array
from palmverify.errors import listed
from palmverify.identification.fitting import FIVE_DIGITS
from palmverify.identification.found import Family, Identified
from palmverify.identification.history import FAMILIES, History, Rows
from palmverify.identification.patterns import StepPattern, WeightPattern, step_pattern, weight_pattern
from palmverify.parameters import orders
from palmverify.parameters.base import Method
from palmverify.parameters.palm import FISTA, IPALM, PALM, ForwardBackward, GaussSeidel
from palmverify.parameters.weights import BeckTeboulle
from palmverify.terms import Zero

STEPPING = (Family.PROXIMAL_GRADIENT, Family.ACCELERATED, Family.RELAXED)
# Where blocks differ, the run has the first of these families that one of them has.
_TELLING_FIRST = (
    *STEPPING[1:],
    Family.MULTIPLICATIVE,
    Family.COORDINATE_DESCENT,
    STEPPING[0],
    Family.BLOCK_MINIMISATION,
)
_NAMES = {
    Family.PROXIMAL_GRADIENT: "proximal gradient steps",
    Family.ACCELERATED: "inertial proximal gradient steps",
    Family.RELAXED: "relaxed proximal gradient steps",
    Family.BLOCK_MINIMISATION: "exact minimisation",
    Family.COORDINATE_DESCENT: "coordinate descent",
    Family.MULTIPLICATIVE: "multiplicative updates",
}
# A run keeps its family if no more than this share of its sweeps, the first aside, is unexplained.
ODD_SWEEPS = 0.1


class _Block(NamedTuple):
    """The rule of one block. `ratio` is the lookahead's weight over the centre's, or NaN if that varies."""

    family: Family
    name: str
    steps: StepPattern
    weights: WeightPattern
    ratio: float
    relaxation: float


def summarise(history: History) -> Identified:
    """What the run so far is."""
    rows, count = history.rows, len(history.problem.blocks)
    sweeps = int(rows.iteration.max(initial=0))
    odd = np.unique(rows.iteration[rows.family == FAMILIES.index(Family.UNIDENTIFIED)]).astype(int).tolist()
    # Sorting once keeps the cost of an update from growing with the number of blocks.
    by_block = np.split(
        np.argsort(rows.block, kind="stable"),
        np.cumsum(np.bincount(rows.block.astype(int), minlength=count))[:-1],
    )
    own_rows = [_without_doubles(rows.where(places), history.resolution) for places in by_block]
    blocks = {i: b for i, own in enumerate(own_rows) if (b := _block(history, i, own)) is not None}
    steps, weights = np.full((2, sweeps, count), np.nan)
    if history.abandoned or not blocks or len(set(odd) - {1}) > ODD_SWEEPS * sweeps or len(odd) == sweeps:
        return Identified(Family.UNIDENTIFIED, _why_not(odd, history.abandoned), steps, weights)
    for index, block in blocks.items():
        own = own_rows[index]
        # Before a kink shows it, a relaxed step passes for a plain one of another length.
        told = (
            own.relaxation != 1
            if block.family == Family.RELAXED
            else np.full(len(own.step), block.family in STEPPING)
        )
        place = own.iteration[told].astype(int) - 1
        steps[place, index], weights[place, index] = own.step[told], own.weight[told]
    untested = history.untested_blocks
    family = next(family for family in _TELLING_FIRST if any(b.family == family for b in blocks.values()))
    order, order_text = _order(rows, count)
    floors = [
        floor for floor, times in history.floors.items() if times > 2 and family != Family.MULTIPLICATIVE
    ]
    parts = _describe(history, family, blocks, rows)
    parts += [order_text] * bool(order_text) + [f"entries kept above {floor:.3g}" for floor in floors[:1]]
    parts += [f"no known rule gives {listed(odd, 'iteration')}"] * bool(odd)
    parts += [f"too few entries to tell in {listed(untested, 'block')}"] * bool(untested)
    method = None
    # A claim that is handed back must hold for every update, and not only for most.
    uniform = not history.fitted_blocks and all(
        _is_uniform(blocks.get(i), own) for i, own in enumerate(own_rows)
    )
    if order is not None and uniform and not (odd or floors or history.approximate):
        method = _method(history, family, blocks, rows, order)
    if family == Family.BLOCK_MINIMISATION and count > 2 and history.largest_block == 1:
        family, parts[0] = Family.COORDINATE_DESCENT, "coordinate descent with exact minimisation"
    sentence = "; ".join(parts)
    return Identified(
        family,
        sentence if sentence[:5] == "iPALM" else sentence[0].upper() + sentence[1:],
        steps,
        weights,
        method,
    )


def _without_doubles(rows: Rows, error: float) -> Rows:
    """The rows of one block, without the numbers of updates that have a second reading.

    Where f is quadratic, the update after a plain step lies in the span of two gradients whatever its form.
    Nesterov's step with the weight w is then also a plain step that is 1 + w times as long, and a heavy
    ball's step is also Nesterov's.
    """
    inertial = np.abs(rows.weight) > 0.01
    if np.count_nonzero(inertial) < 2:
        return rows
    follows_plain = np.append(False, rows.weight[:-1] == 0)
    longer = (rows.weight == 0) & (rows.step > np.roll(rows.step, 1) * (1 + 4 * error))
    ratios = rows.lookahead / np.where(inertial, rows.weight, np.nan)
    other_form = np.abs(ratios - _constant(ratios[~follows_plain], 400 * error)) > 400 * error
    doubtful = np.where(follows_plain & (longer | other_form), np.nan, 1.0)
    return rows._replace(
        step=rows.step * doubtful, weight=rows.weight * doubtful, lookahead=rows.lookahead * doubtful
    )


def _why_not(odd: list[int], abandoned: bool) -> str:
    if not odd:
        return (
            "Unidentified: the iterates move too little, or in too few entries, to tell one rule from another"
        )
    later = f", nor {len(odd) - 1} later ones" if len(odd) > 2 and not abandoned else ""
    return (
        f"Unidentified: no known rule gives iteration {odd[0]}{later}. That happens with Anderson "
        "acceleration, quasi-Newton steps, splitting methods, inner repeats that the trace does not show, "
        "or a fault"
    )


def _block(history: History, index: int, rows: Rows) -> _Block | None:
    votes = {family: np.count_nonzero(rows.family == FAMILIES.index(family)) for family in _NAMES}
    stepping = sum(votes[family] for family in STEPPING)
    family = max(
        votes, key=lambda family: votes[family] and (stepping if family in STEPPING else votes[family])
    )
    if not votes[family]:
        return None
    if family in STEPPING:
        family = next(family for family in _TELLING_FIRST if family in STEPPING and votes[family])
    if family == Family.RELAXED:
        rows = rows.where(rows.relaxation != 1)
    error = 4 * history.resolution
    ratios = (rows.lookahead / rows.weight)[np.abs(rows.weight) > 0.01]
    detail = history.details[index].most_common(1)[0][0] if history.details[index] else ""
    name = f"{_NAMES[family]} {detail if family not in STEPPING else ''}".strip()
    return _Block(
        family,
        name + " (HALS)" * (detail.split()[1:2] in (["columns"], ["rows"])),
        step_pattern(rows, history.problem.blocks[index].lipschitz is not None, error),
        weight_pattern(rows, error),
        _constant(ratios, 100 * error),
        _constant(rows.relaxation, error),
    )


def _is_uniform(block: _Block | None, rows: Rows) -> bool:
    """Whether every update with evidence is of the block's family, and of one rule that a claim can state."""
    told = rows.where(np.isfinite(rows.family))
    if block is None or block.family not in STEPPING:
        return len(np.unique(told.family)) <= 1
    # A claim gives one weight for each sweep, and no repeats of a block with a weight each.
    repeats = block.family == Family.ACCELERATED and len(np.unique(rows.iteration)) < len(rows.iteration)
    return not repeats and bool(np.isin(told.family, [FAMILIES.index(f) for f in STEPPING]).all())


def _constant(values: Array, error: float) -> float:
    values = values[np.isfinite(values)]
    return float(np.median(values)) if len(values) and np.ptp(values) <= error else np.nan


def _describe(history: History, family: Family, blocks: dict[int, _Block], rows: Rows) -> list[str]:
    stepping = {index: block for index, block in blocks.items() if block.family in STEPPING}
    if len(stepping) < len(blocks):
        head = _each({index: block.name for index, block in blocks.items()})
    elif len(history.problem.blocks) > 1:
        head = {Family.ACCELERATED: "iPALM", Family.RELAXED: "relaxed PALM"}.get(family, "PALM")
    elif family == Family.ACCELERATED:
        head = "FISTA" if _is_fista(blocks[0]) else "inertial proximal gradient"
    else:
        smooth = isinstance(history.problem.blocks[0].term, Zero) and history.problem.coupling is None
        head = "relaxed " * (family == Family.RELAXED) + (
            "gradient descent" if smooth else "proximal gradient"
        )
    if family == Family.ACCELERATED:
        head += " with " + _each({index: _inertia(block) for index, block in stepping.items()})
    parts = [head] + [_each({index: block.steps.text for index, block in stepping.items()})] * bool(stepping)
    if family == Family.RELAXED:
        texts = {i: f"relaxation {b.relaxation:.6g}" for i, b in stepping.items()}
        parts.append(_each(texts).replace("relaxation nan", "varying relaxation"))
    if restarts := sorted({k for block in stepping.values() for k in block.weights.restarts}):
        kind = "rejected sweeps" if rows.rejected.any() else f"{_restart_test(rows, restarts) or ''} restarts"
        parts.append(f"{kind.strip()} at {listed(restarts)}")
    return parts


def _inertia(block: _Block) -> str:
    if block.family != Family.ACCELERATED or abs(block.ratio - 1) < 1e-3:
        return block.weights.text
    if block.ratio == 0:
        return f"{block.weights.text} as a heavy ball"
    share = "" if np.isnan(block.ratio) else f", the gradient's at {block.ratio:.4g} times the centre's"
    return f"{block.weights.text} at two points{share}"


def _each(texts: dict[int, str]) -> str:
    """One text if the blocks agree; else each block's, or the first few."""
    if len(set(texts.values())) <= 1:
        return next(iter(texts.values()), "")
    shown = [f"{text} in block {index}" for index, text in list(texts.items())[:3]]
    return ", ".join(shown) + ", and so on" * (len(texts) > 3)


def _is_fista(block: _Block) -> bool:
    return isinstance(block.weights.rule, BeckTeboulle) and abs(block.ratio - 1) < 1e-3


def _restart_test(rows: Rows, restarts: Sequence[int]) -> str | None:
    """The test that was met just before each restart, and nowhere else."""
    followed = np.isfinite(np.append(rows.weight[1:], np.nan)) & np.isfinite(rows.weight)
    before = np.isin(rows.iteration + 1, restarts)
    for name, met in (("gradient", rows.overshot), ("function", rows.rose)):
        if len(np.unique(rows.block)) == 1 and np.array_equal(met[followed] > 0, before[followed]):
            return name
    return None


def _order(rows: Rows, count: int) -> tuple[orders.Order | None, str]:
    if rows.stale.any():
        return None, "all blocks step from the same point (Jacobi)"
    length = np.count_nonzero(rows.iteration == rows.iteration[0])
    sequence = rows.block[:length].astype(int).tolist()
    repeats = np.array_equal(rows.block, np.tile(sequence, int(rows.iteration[-1])))
    if not repeats or set(sequence) != set(range(count)):
        return None, "the order of the blocks changes"
    if sequence == list(range(count)):
        return orders.Cyclic(), ""
    return orders.Pattern(sequence), f"blocks in the order {listed(sequence, most=8)}"


def _method(
    history: History, family: Family, blocks: dict[int, _Block], rows: Rows, order: orders.Order
) -> Method | None:
    count, rules = len(history.problem.blocks), list(blocks.values())
    if all(block.name == _NAMES[Family.BLOCK_MINIMISATION] for block in rules):
        return GaussSeidel(order=order)
    if (
        any(block.family not in STEPPING for block in rules)
        or rows.rejected.any()
        or np.isnan(rows.step).all()
    ):
        return None
    # A claim is held to five digits. Where the iterates tell fewer, its numbers are left open.
    numbers = len(rules) == count and history.resolution <= FIVE_DIGITS
    settings: dict[str, Any] = {"order": order}
    for name, values in (
        ("gamma", [b.steps.gamma for b in rules]),
        ("step", [b.steps.constant for b in rules]),
    ):
        if numbers and all(values):
            settings = {"order": order, name: values[0] if count == 1 else values}
    if family != Family.ACCELERATED:
        relaxation = _constant(np.array([block.relaxation for block in rules]), 1e-5)
        if (
            any(np.isnan(block.relaxation) for block in rules)
            or np.isnan(relaxation)
            or not (numbers or relaxation == 1)
        ):
            return None
        return (PALM if count > 1 else ForwardBackward)(**settings, relaxation=relaxation)
    first, restarts = rules[0], rules[0].weights.restarts
    rule, test = first.weights.rule, _restart_test(rows, restarts) if restarts else None
    if (
        count == 1
        and _is_fista(first)
        and rule in [*map(BeckTeboulle, (-1, 0, 1))]
        and (test or not restarts)
    ):
        return FISTA(settings.get("step"), test)
    return IPALM(**_ipalm_weights(rules) if numbers else {}, **settings)


def _ipalm_weights(rules: list[_Block]) -> dict[str, Any]:
    """α and β, or nothing if `IPALM` cannot state them, which then leaves them open."""
    alphas = [block.weights.rule for block in rules]
    ratios = [block.ratio if block.family == Family.ACCELERATED else 1.0 for block in rules]
    if any(block.weights.restarts for block in rules) or np.isnan(ratios).any():
        return {}
    constants = [alpha for alpha in alphas if isinstance(alpha, float) and alpha >= 0]
    if len(constants) == len(rules) and min(ratios) >= 0:
        betas = [alpha * ratio for alpha, ratio in zip(constants, ratios, strict=True)]
        return (
            {"alpha": constants, "beta": betas} if len(rules) > 1 else {"alpha": alphas[0], "beta": betas[0]}
        )
    if callable(alphas[0]) and len(set(alphas)) == 1:
        if np.allclose(ratios, 1, atol=1e-5):
            return {"alpha": alphas[0]}
        return {} if any(ratios) else {"alpha": alphas[0], "beta": 0.0}
    return {}
