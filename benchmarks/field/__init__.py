"""The audit on public solvers, with and without bugs put in: `python -m benchmarks.field --help`."""
