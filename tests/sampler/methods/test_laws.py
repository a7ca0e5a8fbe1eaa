"""The tree and the clocks have the laws and distances that were worked out for them in rationals.

Each test has a false-alarm rate of 1e-7. With 2**20 seeds, it detects an error of 0.006 in the
probability of a set, and of 0.007 times the largest distance in an expected distance.
"""

from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

import sampler
from tests.known import DISTANCES, TREE_LAWS, vector

SEEDS, FALSE_ALARM = range(2**20), 1e-7


def draws(method, x):
    return sampler.method_named(method).prepare(vector(x)).draw_many(SEEDS)


@pytest.mark.parametrize(("x", "law"), TREE_LAWS)
def test_the_law_of_the_tree(x, law):
    rows = draws("tree", x)
    counts = Counter((rows @ 2 ** np.arange(rows.shape[1])).tolist())
    expected = {sum(2 ** int(i) for i in units): float(Fraction(p)) for units, p in law.items()}
    assert counts.keys() == expected.keys()
    for units, p in expected.items():
        assert stats.binomtest(counts[units], len(SEEDS), p).pvalue > FALSE_ALARM / len(law)


@pytest.mark.parametrize(("method", "x", "y", "distance"), DISTANCES)
def test_expected_distances(method, x, y, distance):
    distances, mean = (draws(method, x) != draws(method, y)).sum(axis=1), float(Fraction(distance))
    # Bernstein's inequality: a variable in [0, top] with this mean has variance below mean·top.
    top = len(x.split())
    spread = top * np.log(2 / FALSE_ALARM) / len(SEEDS)
    assert abs(distances.mean() - mean) < np.sqrt(2 * mean * spread) + 2 * spread / 3
