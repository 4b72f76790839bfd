"""A plain solver's run, in the forms in which a user hands it to the audit."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from enum import StrEnum
from typing import Any

import numpy as np

import palmverify as pv
from benchmarks.faults.models import Model, state
from benchmarks.faults.solvers import Solver, run


class Form(StrEnum):
    """What a trace holds."""

    ITERATES = "iterates"
    BARE_UPDATES = "bare updates"
    UPDATES = "updates with steps and weights"


def trace(
    solver: Solver, stated: Model, used_at: Callable[[int], Model], sweeps: int, form: Form
) -> pv.Trace:
    """The solver runs on `used_at(k)` in sweep k, and the audit is told `stated`. The iterates are lazy."""

    def items() -> Iterator[Any]:
        z = list(stated.start)
        yield tuple(z)
        for k, updates in enumerate(run(solver, used_at, sweeps), 1):
            for update in updates:
                z[update.block] = update.value
            if form == Form.ITERATES:
                yield tuple(z)
            elif form == Form.BARE_UPDATES:
                yield from (pv.Update(update.block, update.value) for update in updates)
            else:
                yield from (replace(update, iteration=k) for update in updates)
            if not all(np.isfinite(x).all() for x in z):
                return

    return pv.Trace(state(stated, moduli=solver.knows_moduli), items(), solver.claim(stated))
