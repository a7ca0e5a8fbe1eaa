"""These tests sum exact binomial probabilities. None is random."""

from math import comb

import numpy as np
import pytest
from scipy.stats import norm

from verification.statistics import binomial


def mass(counts, trials, p):
    return sum(comb(trials, count) * p**count * (1 - p) ** (trials - count) for count in counts)


@pytest.mark.parametrize("alpha", [0.05, 1e-9, 1e-38])
def test_each_end_leaves_half_the_level_in_the_exact_tail(alpha):
    counts = [150, 7, 150, 60]
    for count, low, high in zip(counts, *binomial.interval(counts, 200, alpha), strict=True):
        assert mass(range(count, 201), 200, low) == pytest.approx(alpha / 2, rel=1e-6, abs=0)
        assert mass(range(count + 1), 200, high) == pytest.approx(alpha / 2, rel=1e-6, abs=0)


def test_zero_and_one_are_tested_exactly_even_where_floats_run_out():
    trials = 2**30
    low, high = binomial.interval([0, 1, trials - 1, trials], trials, 1e-38)
    assert list(low == 0) == [True, False, False, False]
    assert list(high == 1) == [False, False, False, True]


def test_a_nan_is_an_error():
    with pytest.raises(FloatingPointError, match="10 trials"):
        binomial.interval([3, 12], 10, 0.05)


def test_the_band_is_the_counts_whose_interval_meets_the_promise():
    least, most = np.array([0, 1e-306, 0.1, 0.4, 1]), np.array([0, 1e-306, 0.1, 0.5, 1])
    low, high = binomial.interval(np.arange(201), 200, 0.01)
    for a, b, first, last in zip(least, most, *binomial.band(least, most, 200, 0.01), strict=True):
        accepted = np.flatnonzero((low <= b) & (high >= a))
        assert (first, last) == pytest.approx((accepted[0] / 200, accepted[-1] / 200))


def test_an_event_at_the_unseen_rate_hides_with_probability_alpha():
    assert (1 - binomial.unseen_rate(500, 0.01)) ** 500 == pytest.approx(0.01)


@pytest.mark.parametrize("p", [0.5, 0.2, 0.8])
def test_the_forecast_is_enough_trials_and_not_far_more(p):
    def chance_to_settle(trials):
        low, high = binomial.interval(np.arange(trials + 1), trials, 0.01)
        return mass(np.flatnonzero((low >= p - 0.1) & (high <= p + 0.1)).tolist(), trials, p)

    trials = binomial.trials_to_bound(np.array([p]), 0.1, 0.01)
    assert 0.85 < chance_to_settle(trials) < 0.99


@pytest.mark.parametrize(
    ("probabilities", "variance"), [([0.9, 0.2], 0.21), ([0.45], 0.25), ([], 0.09)]
)
def test_the_forecast_is_the_textbook_sample_size(probabilities, variance):
    z = norm.isf(0.005) + norm.isf(0.05 / max(len(probabilities), 1))
    expected = np.ceil(z**2 * variance / 0.1**2)
    assert binomial.trials_to_bound(np.array(probabilities), 0.1, 0.01) == expected
