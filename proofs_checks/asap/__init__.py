"""Nikolova and Tan: alternating structure-adapted proximal gradient descent."""
