"""For other projects' test suites: an assertion on a run, and Hypothesis strategies of problems to run on."""

from palmverify.testing.assertion import assert_converges_as_claimed
from palmverify.testing.strategies import (
    ALL_TERMS,
    CONVEX_TERMS,
    Example,
    constrained_problems,
    coupled_problems,
    factorisations,
    least_squares,
    problems,
)

__all__ = [
    "ALL_TERMS",
    "CONVEX_TERMS",
    "Example",
    "assert_converges_as_claimed",
    "constrained_problems",
    "coupled_problems",
    "factorisations",
    "least_squares",
    "problems",
]
