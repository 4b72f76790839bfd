"""The points at which a solver with a wrong block order reads the other blocks."""

from collections.abc import Iterator

from palmverify.stream.position import Position
from palmverify.stream.sweeps import Sweep, Transition

STALE = "The other blocks were read as they stood before the sweep (Jacobi). Use each new block at once."
EARLY = "The other blocks were read as they stand after the sweep: the blocks are updated in another order."
REVERSED = "The blocks were updated from the last to the first."


def misreadings(t: Transition, sweep: Sweep) -> Iterator[tuple[str, Position]]:
    """The points at which a wrong order reads the other blocks, each with what to say if it explains `t`."""
    backwards = Position(sweep.start.problem, (*sweep.start.z[: t.block], t.old, *sweep.end.z[t.block + 1 :]))
    for message, position in ((STALE, sweep.start), (EARLY, sweep.end), (REVERSED, backwards)):
        source = position.moved(t.block, t.old)
        if any(x is not y for x, y in zip(source.z, t.before.z, strict=True)):
            yield message, source
