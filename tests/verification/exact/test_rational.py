"""The tree's and the clocks' oracles, against known values and against full enumeration."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sampler
from tests.known import DISTANCES, TREE_LAWS, vector
from verification import exact
from verification.exact.enumeration import outcomes

probabilities = st.fractions(0, 1, max_denominator=12)
pairs = st.lists(st.tuples(probabilities, probabilities), min_size=1, max_size=6)


def dense_tree(x, uniform):
    """Pivotal sampling on the whole padded tree, with units at 0 and 1 carried like any other."""
    values, carriers = dict(enumerate(x)), list(range(len(x)))
    for height in itertools.count():
        if len(carriers) == 1:
            break
        parents = []
        for node, (i, j) in enumerate(zip(carriers[::2], carriers[1::2], strict=False)):
            a, b, theta = values[i], values[j], uniform((height, node))
            if a + b < 1:
                carrier, other = (i, j) if a and theta < a / (a + b) else (j, i)
                values[carrier], values[other] = a + b, 0
            else:
                other, carrier = (i, j) if a == 1 or theta < (1 - b) / (2 - a - b) else (j, i)
                values[carrier], values[other] = a + b - 1, 1
            parents.append(carrier)
        carriers = parents + carriers[2 * len(parents) :]
    values[carriers[0]] = uniform("root") < values[carriers[0]]
    return frozenset(unit for unit, value in values.items() if value)


@pytest.mark.quick
@pytest.mark.parametrize(("x", "law"), TREE_LAWS)
def test_known_tree_laws(x, law):
    expected = {frozenset(map(int, units)): Fraction(chance) for units, chance in law.items()}
    assert exact.law("tree", vector(x)) == exact.law(sampler.Tree(), x.split()) == expected


@pytest.mark.parametrize(("method", "x", "y", "distance"), DISTANCES)
def test_known_distances(method, x, y, distance):
    found = exact.expected_distance(sampler.method_named(method), vector(x), vector(y))
    assert isinstance(found, Fraction)
    assert found == Fraction(distance)


@settings(max_examples=60)
@given(pairs)
def test_the_tree_equals_full_enumeration(entries):
    x, y = zip(*entries, strict=True)
    assert exact.law("tree", x) == outcomes(lambda u: dense_tree(x, u))
    distances = outcomes(lambda u: len(dense_tree(x, u) ^ dense_tree(y, u)))
    assert exact.expected_distance("tree", x, y) == sum(d * p for d, p in distances.items())


@given(st.lists(probabilities, min_size=1, max_size=12), st.data())
def test_the_trees_local_stretch_is_the_limit_of_its_stretch(x, data):
    unit, step = data.draw(st.integers(0, len(x) - 1)), Fraction(1, 10**15)
    x[unit] %= 1
    y = [value + step * (i == unit) for i, value in enumerate(x)]
    slope = exact.expected_distance("tree", x, y) / step
    assert abs(exact.local_stretch("tree", x, unit) - slope) < 1e-9
    assert exact.local_stretch("tree", x) >= exact.local_stretch("tree", x, unit)


@given(pairs)
def test_the_clocks_equal_the_quadratic_formula(entries):
    x, y = ([value / max(1, sum(side)) for value in side] for side in zip(*entries, strict=True))
    filled = [*zip(x, y, strict=True), (1 - sum(x), 1 - sum(y))]
    both = sum(1 / sum(max(c / a, d / b) for c, d in filled) for a, b in filled[:-1] if a and b)
    assert exact.expected_distance("clocks", x, y) == sum(x) + sum(y) - 2 * both
    singles = {frozenset({unit}): value for unit, value in enumerate(x) if value}
    assert exact.law("clocks", x) == singles | ({frozenset(): 1 - sum(x)} if sum(x) < 1 else {})


@pytest.mark.parametrize("method", ["tree", "clocks", "pareto", "max-entropy"])
def test_floats_give_floats_and_their_sum_is_snapped(method):
    law = exact.law(method, np.full(3, 1 / 3))
    assert law == pytest.approx({frozenset({unit}): 1 / 3 for unit in range(3)})
    assert {type(chance) for chance in law.values()} == {float}
    assert exact.expected_distance(method, [0.25], [0.5, 0.0]) == pytest.approx(0.25)
    assert exact.law(method, []) == {frozenset(): 1}
    assert exact.expected_distance(method, [], [0]) == 0


def test_floats_agree_with_rationals_on_many_units():
    x, y = np.random.default_rng(0).integers(0, 101, (2, 500))
    rational = [[Fraction(int(value), 100) for value in side] for side in (x, y)]
    expected = exact.expected_distance("tree", *rational)
    assert math.isclose(exact.expected_distance("tree", x / 100, y / 100), expected, rel_tol=1e-12)


def test_groups_are_independent_and_keep_their_coordinates():
    method, x = sampler.Grouped("tree", ["a", 7, "a", "7"]), vector("1/2 1/4 1/2 3/4")
    assert exact.law(method, x)[frozenset({0, 3})] == Fraction(3, 8)
    assert exact.expected_distance(method, x, vector("1/2 1/2 1/2 1/2")) == Fraction(1, 2)
    with pytest.raises(sampler.InputError, match="4 group labels for 2 units"):
        exact.law(method, x[:2])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: exact.law("composed", [0.5]), "no exact oracle for 'composed'"),
        (lambda: exact.law(len, [0.5]), "no exact oracle"),
        (lambda: exact.law("tree", [0.5, math.nan]), r"x\[1\] is nan"),
        (lambda: exact.law("tree", ["1/0"]), r"x\[0\] is '1/0'"),
        (lambda: exact.law("tree", [[0.5]]), r"x\[0\] is \[0.5\]"),
        (lambda: exact.law("tree", {"a": 0.5}), "by position"),
        (lambda: exact.law("tree", 0.5), "by position"),
        (lambda: exact.law("tree", [0.5] * 17), "at most 16 units"),
        (lambda: exact.law("pareto", [0.5] * 13), "at most 12 units"),
        (lambda: exact.law("clocks", [0.5, 0.6]), "sum of at most 1"),
        (lambda: exact.expected_distance("tree", [0], [2]), r"y\[0\] is 2"),
        (lambda: exact.expected_distance("tree", [1] * 4097, [1]), "at most 4,096"),
        (lambda: exact.expected_distance("tree", np.ones(10**7), [1]), "at most 65,536"),
        (lambda: exact.local_stretch("tree", [1], 0), "can't grow"),
        (lambda: exact.local_stretch("tree", [0.5], 1), "position below 1"),
        (lambda: exact.local_stretch("clocks", [0.5]), "no closed form"),
        (lambda: exact.local_stretch("pareto", [0, 0.5], 0), "strictly between"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(sampler.InputError, match=message):
        call()
