"""Seeds for trials: a keyed shuffle of all the integers below 2**31.

Trial i of a run has the seed at place i of the shuffle. So any worker can make any block, no seed
is used twice, and what was picked on one stretch of places is confirmed on seeds it never saw.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

PILOT = 2**30
"""Trials take the places below this one, and pilot draws start here."""

SPARE = PILOT + 2**20
"""No audit uses the places from here to 2**31. They are left for exploration."""

_ROUNDS = 8
_Words = NDArray[Any]  # uint64, which NumPy's annotations lose in a shift


def seeds(key: int, start: int, stop: int) -> NDArray[np.int64]:
    """The seeds at places `start` to `stop` of the shuffle that `key`, below 2**64, picks.

    >>> bool((seeds(7, 0, 100)[40:] == seeds(7, 40, 100)).all())
    True
    """
    if not 0 <= start <= stop <= 2**31:
        raise ValueError(f"The places {start} to {stop} are not within 0 to 2**31.")
    round_keys = _mix(_mix(np.array([key], np.uint64)) + np.arange(1, _ROUNDS + 1, dtype=np.uint64))
    words: _Words = np.arange(start, stop, dtype=np.uint64)
    for round_key in round_keys:  # an unbalanced Feistel network: each round can be undone
        high, low = words >> 16, words & 0xFFFF
        words = (low << 15) | (high ^ (_mix(low + round_key) >> 49))
    return words.astype(np.int64)


def _mix(words: _Words) -> _Words:
    """The 64-bit finaliser of Austin Appleby's MurmurHash3."""
    words = (words ^ (words >> 33)) * np.uint64(0xFF51AFD7ED558CCD)
    words = (words ^ (words >> 33)) * np.uint64(0xC4CEB9FE1A85EC53)
    return words ^ (words >> 33)
