"""Three uses of correlated sampling: online paging, multi-labeling and welfare reallocation.

Each solves a fractional problem and rounds all its vectors with one seed. The modules are listed
in ``__init__.pyi``, and load on first use.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
