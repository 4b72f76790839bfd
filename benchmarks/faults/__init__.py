"""Planted faults and correct runs, for measuring the audit: `python -m benchmarks.faults --help`."""
