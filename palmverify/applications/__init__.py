"""The papers' problems, each built as a `Problem` that states its own constants."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
