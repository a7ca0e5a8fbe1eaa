"""Methods and vectors that the sampler's tests share."""

import math

import numpy as np
from hypothesis import strategies as st

import sampler

CAP = 4

EXACT_METHODS = {
    "tree": sampler.Tree(),
    "clocks": sampler.Clocks(),
    "composed": sampler.Composed(CAP),
    "composed-compact": sampler.Composed(CAP, buckets="compact"),
    "composed-falling-back": sampler.Composed(CAP, buckets=2),
    "composed-on-pareto": sampler.Composed(CAP, buckets=8, inner="pareto", fallback="max-entropy"),
    "pareto": sampler.Pareto(),
    "max-entropy": sampler.MaxEntropy(),
}

seeds = st.integers(0, 2**63 - 1)
probabilities = st.one_of(
    st.floats(0, 1),
    st.floats(0, 0.2),
    st.sampled_from([0.0, 1.0, 0.5, 0.25, 0.1, 1e-300, 1e-15, 1 - 1e-15]),
)
coordinates = st.one_of(st.integers(0, 40), st.integers(0, 600), st.integers(0, 2**63 - 1))


def within(cap, values):
    """The values, scaled down to the cap if they are above it."""
    total = math.fsum(values)
    return [v * cap / total if cap is not None and total > cap else v for v in values]


def vectors(cap=CAP):
    return st.lists(probabilities, max_size=40).map(lambda values: within(cap, values))


def keyed_vectors(cap=CAP):
    return st.dictionaries(coordinates, probabilities, max_size=40).map(
        lambda x: dict(zip(x, within(cap, list(x.values())), strict=True))
    )


def skewed(n, k, seed=0):
    """Log-normal sizes as probabilities that sum to k."""
    return sampler.inclusion_probabilities(np.random.default_rng(seed).lognormal(size=n), k)
