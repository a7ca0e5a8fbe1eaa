"""The tree and the clocks have the laws and distances that were worked out for them in rationals.

Each test has a false-alarm rate of 1e-7. With 2**20 seeds, it detects an error of 0.006 in the
probability of a set, and of 0.007 times the largest distance in an expected distance.
"""

from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

from sampler import Clocks, Tree

SEEDS, FALSE_ALARM = range(2**20), 1e-7


def draws(method, x):
    return method.prepare([Fraction(p) for p in x.split()]).draw_many(SEEDS)


@pytest.mark.parametrize(
    ("x", "law"),
    [
        ("1/10", {"": "9/10", "0": "1/10"}),
        ("1/5 2/5 3/5 4/5", {"02": "1/15", "03": "2/15", "12": "2/15", "13": "4/15", "23": "2/5"}),
        ("1/2 1/2 1/2 1/2", {"02": "1/4", "03": "1/4", "12": "1/4", "13": "1/4"}),
        (
            "3/10 0 9/10 1 1/2",
            {"023": "1/5", "03": "3/80", "034": "1/16", "23": "21/80", "234": "7/16"},
        ),
    ],
)
def test_the_law_of_the_tree(x, law):
    rows = draws(Tree(), x)
    counts = Counter((rows @ 2 ** np.arange(rows.shape[1])).tolist())
    expected = {sum(2 ** int(i) for i in units): float(Fraction(p)) for units, p in law.items()}
    assert counts.keys() == expected.keys()
    for units, p in expected.items():
        assert stats.binomtest(counts[units], len(SEEDS), p).pvalue > FALSE_ALARM / len(law)


@pytest.mark.parametrize(
    ("method", "x", "y", "distance"),
    [
        (Tree(), "1/5", "1/2", "3/10"),
        (Tree(), "0 1/2", "1/10 1/2", "4/15"),
        (Tree(), "0 1/2", "1/100 1/2", "151/5100"),
        (Tree(), "1 0", "0 1", "2"),
        (Tree(), "0 1/20 1/2 0", "1/1000 1/20 1/2 0", "134201/28101000"),
        (Tree(), "1/5 2/5 3/5 4/5", "1/4 2/5 3/5 3/4", "29/130"),
        (Tree(), "1/8 3/8 1/2 1 0 7/8 5/8 1/2", "1/4 1/4 1/2 7/8 1/8 1 1/2 1/2", "187/160"),
        (Clocks(), "1/2 1/2", "3/5 2/5", "1/5"),
        (Clocks(), "1/2 1/2 0", "1/2 0 1/2", "4/3"),
        (Clocks(), "1/100 49/50 1/100", "11/1000 49/50 9/1000", "283/71500"),
        (Clocks(), "0 9/10", "1/100 9/10", "281/10100"),
    ],
)
def test_expected_distances(method, x, y, distance):
    distances, mean = (draws(method, x) != draws(method, y)).sum(axis=1), float(Fraction(distance))
    # Bernstein's inequality: a variable in [0, top] with this mean has variance below mean·top.
    top = len(x.split())
    spread = top * np.log(2 / FALSE_ALARM) / len(SEEDS)
    assert abs(distances.mean() - mean) < np.sqrt(2 * mean * spread) + 2 * spread / 3
