"""Block methods for nonconvex problems, with their convergence theory checked on real runs."""

import sys

import lazy_loader

from palmverify.moved import MovedModules

__version__ = "0.2.0"

sys.meta_path.append(MovedModules())

# The public names are listed in __init__.pyi, and each is imported on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
