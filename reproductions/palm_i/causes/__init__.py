"""Tests of why the results of §6 differ. Each pair has a module that runs and one that judges.

- The lead in time: `persistent` and `lead`.
- The number of sweeps: `readings` and `curve_fit`.
- The definition of the KKT violation: `kkt_measures` and `kkt_fit`.
"""
