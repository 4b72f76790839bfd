"""The checks of a run. They recompute everything from the iterates and share no code with the solver."""
