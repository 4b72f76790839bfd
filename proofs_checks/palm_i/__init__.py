"""Hu and Liu: infeasible inexact PALM (preprint of April 2022), and the slides of August 2023."""
