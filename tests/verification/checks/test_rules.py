import numpy as np
import pytest

from verification.checks import rules


@pytest.mark.parametrize(
    ("established", "largest", "enough", "verdict"),
    [
        (True, 0.001, True, "refuted"),
        (True, 0.5, False, "refuted"),
        (False, 0.01, True, "holds"),
        (False, 0.01, False, "inconclusive"),
        (False, 0.0101, True, "inconclusive"),
    ],
)
def test_gap_verdict(established, largest, enough, verdict):
    assert rules.gap_verdict(established, largest, 0.01, enough) == verdict


@pytest.mark.parametrize(
    ("bound", "independent", "enough", "verdict"),
    [
        (1.9, 9, False, "refuted"),
        (1.9, 1.5, True, "refuted"),
        (2, 9, True, "inconclusive"),
        (2.9, 9, True, "inconclusive"),
        (3, 9, True, "holds"),
        (3, 9, False, "inconclusive"),
        (9, 9, True, "measured"),
        (2.5, 2.4, False, "measured"),
        (None, 9, True, "measured"),
    ],
)
def test_stretch_verdict_on_the_interval_2_to_3(bound, independent, enough, verdict):
    assert rules.stretch_verdict(2, 3, bound, independent, enough) == verdict


def test_precise_means_both_ends_within_five_percent():
    assert rules.is_precise(95, 100, 105)
    assert not rules.is_precise(94.9, 100, 100)
    assert not rules.is_precise(100, 100, 105.1)
    assert not rules.is_precise(0, 0, 1e-9)


def test_outside_is_the_distance_between_ranges():
    low, high = np.array([1, 1, 5, 7]), np.array([2, 4, 8, 9])
    assert rules.outside(low, high, 4, 6).tolist() == [2, 0, 0, 1]


def test_a_broken_promise_on_size_is_no_longer_assumed():
    assert rules.ceiling(np.array([1, 0, 1, 0]), 2, 9) == 2
    assert rules.ceiling(np.array([1, 0, 0, 1]), 2, 9) == 9
    assert rules.ceiling(np.array([1, 1]), 5, 3) == 3
