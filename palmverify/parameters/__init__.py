"""The frozen settings of each method, read by the solver and by the audit."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach(
    __name__, submodules=["extrapolations", "orders", "schedules", "surrogates"]
)
