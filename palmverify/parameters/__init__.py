"""The frozen settings of each method, read by the solver and by the audit."""
