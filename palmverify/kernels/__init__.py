"""Compiled hot loops. Each module imports Numba, so callers import it only when they first need it."""
