import numpy as np
import pytest
from scipy.stats import chisquare

from verification.statistics.seeds import PILOT, SPARE, seeds


def test_no_seed_comes_twice_and_all_fit_31_bits():
    """Independent seeds would repeat about 20 times among these."""
    drawn = np.concatenate([seeds(3, start, start + 10**5) for start in (0, PILOT, SPARE)])
    assert np.unique(drawn).size == drawn.size
    assert 0 <= drawn.min() < 2**20 < 2**31 - 2**20 < drawn.max() < 2**31


@pytest.mark.parametrize("shift", [0, 13, 27])
def test_neighbouring_places_and_keys_look_independent(shift):
    """Six chi-square tests at 1e-4 each, which see a 25% excess in one cell of 256."""
    first, second = (seeds(key, 0, 2**18) >> shift & 15 for key in (0, 1))
    for cells in (16 * first[::2] + first[1::2], 16 * first + second):
        assert chisquare(np.bincount(cells, minlength=256)).pvalue > 1e-4


def test_a_report_can_be_replayed_by_a_later_version():
    assert seeds(0, 0, 3).tolist() == [1527152071, 1490309543, 1932920301]
    assert seeds(2**63 - 1, 2**31 - 1, 2**31).dtype == np.int64
    assert seeds(0, 5, 5).size == 0


@pytest.mark.parametrize(("start", "stop"), [(-1, 3), (4, 3), (2**31, 2**31 + 1)])
def test_places_outside_the_shuffle_are_refused(start, stop):
    with pytest.raises(ValueError, match="not within"):
        seeds(0, start, stop)
