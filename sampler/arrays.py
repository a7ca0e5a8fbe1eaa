"""Names for the array types that kernels take."""

import numpy as np
from numpy.typing import NDArray

Words = NDArray[np.uint64]
"""Coordinates, hash values and fixed-point masses."""
Indices = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

Word = np.uint64
"""One of `Words`. numba turns a Word mixed with a signed integer into a float: never mix them."""

NO_WORDS: Words = np.empty(0, np.uint64)
