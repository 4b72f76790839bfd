"""Speed and scale, measured beside peers and floors. Run `python -m benchmarks` or `benchmarks.scale`."""
