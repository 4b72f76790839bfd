"""Which rule made a run's iterates, and with which steps and weights."""
