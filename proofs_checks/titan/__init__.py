"""Hien, Phan and Gillis: inertial block majorization minimization."""
