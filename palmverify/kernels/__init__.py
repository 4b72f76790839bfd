"""Compiled hot loops. Callers import a module that needs Numba only when they first use it."""
