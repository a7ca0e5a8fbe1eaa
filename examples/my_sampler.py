"""Two samplers to audit, as examples/my_sampler.py:systematic and so on."""

import numpy as np


def systematic(x, seed):
    """Lay the probabilities end to end, and take the units under u, u + 1, u + 2..."""
    u = np.random.default_rng(seed).random()
    return np.flatnonzero(np.diff(np.ceil(np.cumsum(x) - u), prepend=0))


def one_at_a_time(x, seed):
    """Weighted draws without replacement, which miss the inclusion probabilities."""
    k = round(x.sum())
    return np.random.default_rng(seed).choice(len(x), k, replace=False, p=x / x.sum())
