"""What an accelerator may add to a `Restriction`, so that an update makes fewer passes over its block."""

from palmverify.arrays import Array, norm
from palmverify.terms import Term


class FusedRestriction:
    """A base for restrictions that take over parts of an update. Each default leaves its part to the driver.

    The audit calls none of these, so it checks their results against the problem's own functions.

    Attributes
    ----------
    last_step
        The result of `proximal_gradient`, its x, and their distance, if that came with it.
    """

    last_step: tuple[Array | None, Array | None, float] = (None, None, 0.0)

    def proximal_gradient(
        self, term: Term, step: float, x: Array, previous: Array, weight: float
    ) -> Array | None:
        """The prox of `term` at x̄ − step · ∇f(x̄), where x̄ = x + weight · (x − previous); None to decline."""
        return None

    def distance(self, x: Array, y: Array) -> float:
        """‖x − y‖ for two values of the block."""
        value, start, moved = self.last_step
        return moved if x is value and y is start else norm(x - y)

    def leave(self, x: Array) -> None:
        """Called on the solver's clock with the block's last value of a visit."""
