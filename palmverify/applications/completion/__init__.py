"""Matrix completion, and the ratings that it fits."""

from palmverify.applications.completion.problem import POWER_TOLERANCE, completion_start, matrix_completion

__all__ = ["POWER_TOLERANCE", "completion_start", "matrix_completion"]
