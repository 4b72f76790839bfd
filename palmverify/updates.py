"""The record of one block update: what a solver yields and what an audit reads."""

from dataclasses import KW_ONLY, dataclass

from palmverify.arrays import Array


@dataclass(frozen=True, slots=True)
class Update:
    """One block took a new value.

    Parameters
    ----------
    block
        Its index, from 0.
    value
        The new value.
    step
        The step size: the factor of the gradient, 1/c for PALM, 1/(κL) for TITAN, 1/σ for inexact PALM.
    extrapolation
        The weight β of the block's previous move.
    multiplier
        The multiplier λ that certifies an inexact projection.
    iteration
        The sweep that it belongs to, from 1. If it is left out, a sweep ends once every block has moved
        and the next update is of another block.
    inner_iterations, residual, at_floor
        What a subsolver spent, the residual r that it reached, and whether rounding stopped it.

    Examples
    --------
    >>> import numpy as np
    >>> Update(0, np.zeros(3), step=0.5).block
    0
    """

    block: int
    value: Array
    step: float | None = None
    extrapolation: float | None = None
    multiplier: Array | None = None
    _: KW_ONLY
    iteration: int | None = None
    inner_iterations: int = 0
    residual: float | None = None
    at_floor: bool = False
