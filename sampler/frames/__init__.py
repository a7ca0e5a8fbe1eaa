"""Tables in, samples out: reading files, inclusion probabilities, strata and waves.

The public names are listed in ``__init__.pyi``. They load on first use, so that
`sampler.inclusion_probabilities` works without importing Polars.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
