"""Negative association and the dominance program."""

import itertools
import math
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sampler
from verification import exact
from verification.exact.association import _increasing

SYSTEMATIC = {frozenset({0, 2}): Fraction(1, 2), frozenset({1, 3}): Fraction(1, 2)}
# Pairwise independent, so no test of pairs sees that any two units determine the third.
PARITY = dict.fromkeys(map(frozenset, [(), (0, 1), (0, 2), (1, 2)]), Fraction(1, 4))
SUBSETS = [frozenset(c) for size in range(5) for c in itertools.combinations(range(4), size)]


@st.composite
def laws(draw):
    weights = draw(st.dictionaries(st.sampled_from(SUBSETS), st.integers(1, 9), min_size=1))
    return {chosen: Fraction(w, sum(weights.values())) for chosen, w in weights.items()}


def chance(law, *events):
    return sum(p for s, p in law.items() if all(any(m <= s for m in event) for event in events))


def test_every_increasing_event_is_tried():
    dedekind = [2, 3, 6, 20, 168, 7581]
    assert [len({row.tobytes() for row in _increasing(size)}) for size in range(6)] == dedekind


@pytest.mark.parametrize("law", [SYSTEMATIC, PARITY])
def test_dependent_laws_fail_both(law):
    assert not exact.negative_association(law).holds
    assert exact.dominance(law).deficit > 0
    assert not exact.dominance(law).holds


@settings(max_examples=25)
@given(st.lists(st.fractions(0, 1, max_denominator=20), min_size=1, max_size=6))
def test_the_tree_passes_both_exactly(x):
    law = exact.law("tree", x)
    assert exact.negative_association(law).holds
    assert exact.dominance(law).ceiling == 0


def test_dominance_is_proved_on_eight_units():
    assert exact.dominance(exact.law("tree", [Fraction(i, 11) for i in range(2, 10)])).ceiling == 0


@pytest.mark.parametrize("method", ["pareto", "max-entropy"])
def test_laws_in_floats_pass_dominance(method):
    assert exact.dominance(exact.law(method, [0.05, 0.15, 0.3, 0.6, 0.8])).holds


def test_a_deficit_far_below_the_solvers_tolerance_is_found():
    fair, share = dict.fromkeys(SUBSETS, Fraction(1, 16)), Fraction(1, 10**12)
    law = {s: (1 - share) * p + share * SYSTEMATIC.get(s, 0) for s, p in fair.items()}
    assert exact.dominance(law).deficit == share * exact.dominance(SYSTEMATIC).deficit


@settings(max_examples=50)
@given(laws())
def test_witnesses_replay_and_association_implies_dominance(law):
    pair, worst = exact.negative_association(law), exact.dominance(law)
    together = chance(law, pair.first, pair.second)
    assert pair.covariance == together - chance(law, pair.first) * chance(law, pair.second)
    assert not set().union(*pair.first) & set().union(*pair.second)

    f, x = worst.function, {unit: chance(law, [{unit}]) for unit in set().union(*law)}
    assert all(f[a] + f[b] >= f[a | b] + f[a & b] for a in f for b in f)
    extension = sum(f[s] * math.prod(p if i in s else 1 - p for i, p in x.items()) for s in f)
    assert worst.deficit == extension - sum(f[s] * p for s, p in law.items())
    assert 0 <= worst.ceiling - worst.deficit < 1e-12
    assert worst.holds or not pair.holds


@pytest.mark.parametrize(
    ("oracle", "law", "message"),
    [
        (exact.dominance, {tuple(range(9)): 1}, "at most 8 units"),
        (exact.negative_association, {tuple(range(7)): 1}, "at most 6 units"),
        (exact.dominance, {(0,): 0.5}, "sum to 0.5"),
        (exact.dominance, {(0,): -1, (1,): 2}, "from 0 to 1"),
        (exact.dominance, [0.5, 0.5], "Give a mapping"),
    ],
)
def test_bad_laws_are_refused(oracle, law, message):
    with pytest.raises(sampler.InputError, match=message):
        oracle(law)
