"""Judge any sampler by its outputs, at a stated false-alarm rate.

The public names are listed in ``__init__.pyi``. They load on first use, so that the command
line and the pytest plugin start without SciPy or Hypothesis.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
