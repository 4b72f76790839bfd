"""What an accelerator may add to a `Restriction`, so that an update makes fewer passes over its block."""

from palmverify.arrays import Array, norm
from palmverify.terms import Term


class FusedRestriction:
    """A base for restrictions that take over parts of an update. Each default leaves its part to the driver.

    The audit calls none of these, so it checks their results against the problem's own functions.
    """

    def proximal_gradient(
        self, term: Term, step: float, x: Array, previous: Array, weight: float
    ) -> Array | None:
        """The prox of `term` at x̄ − step · ∇f(x̄), where x̄ = x + weight · (x − previous); None to decline."""
        return None

    def distance(self, x: Array, y: Array) -> float:
        """‖x − y‖ for two values of the block."""
        return norm(x - y)

    def leave(self, x: Array) -> None:
        """Called on the solver's clock with the block's last value of a visit."""
