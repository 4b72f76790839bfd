"""Bolte, Sabach and Teboulle: proximal alternating linearized minimization."""
