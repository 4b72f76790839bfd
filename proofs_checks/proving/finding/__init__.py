"""The search for proofs and counterexamples. It uses floats and heuristics, and none of it is believed."""
