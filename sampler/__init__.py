"""Correlated sampling: with one seed, nearby inclusion probabilities give nearly the same set.

The public names are listed in ``__init__.pyi``. They load on first use, so that the command
line starts without NumPy or numba.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
