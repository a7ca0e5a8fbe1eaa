"""What every exact method promises about any single draw."""

import dataclasses
import math
import pickle
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import sampler
from tests.sampler.cases import EXACT_METHODS, keyed_vectors, seeds, vectors

pytestmark = pytest.mark.parametrize("method", EXACT_METHODS.values(), ids=EXACT_METHODS)
some = settings(max_examples=40)


def sizes(method, x, count=200):
    return set(method.prepare(x).draw_many(range(count)).sum(axis=1).tolist())


@some
@given(st.data(), seeds)
def test_the_size_is_right_and_zeros_and_ones_are_certain(method, data, seed):
    x = np.array(data.draw(vectors(method.cap)))
    drawn, total = method(x, seed), sum(map(Fraction, x))
    if abs(total - round(total)) < 0.99e-9:
        total = round(total)
    assert len(drawn) in (math.floor(total), math.ceil(total))
    assert drawn.dtype == np.int64
    assert (np.diff(drawn) > 0).all()
    assert set(np.flatnonzero(x == 1)) <= set(drawn) <= set(np.flatnonzero(x > 0))


@some
@given(st.data(), seeds)
def test_every_form_of_input_draws_alike(method, data, seed):
    values = data.draw(vectors(method.cap))
    x = np.array(values)
    x.flags.writeable = False
    expected = method(values, seed).tolist()
    positional = [x, np.repeat(x, 2)[::2], x.astype(">f8"), [*values, 0, 0, 0], map(Fraction, x)]
    positional += [sparse.coo_array(x), sparse.csr_array(x[None]), sparse.csc_matrix(x[:, None])]
    for form in positional:
        form = list(form) if isinstance(form, map) else form
        assert method(form, seed).tolist() == expected
    for form in dict(enumerate(x)), pd.Series(x), {float(i): p for i, p in enumerate(x) if p}:
        assert method(form, seed) == expected
    assert method({str(i): p for i, p in enumerate(x)}, str(seed)) == list(map(str, expected))


@some
@given(st.data(), seeds)
def test_the_order_of_rows_only_orders_the_result(method, data, seed):
    x = {f"unit {i}": p for i, p in data.draw(keyed_vectors(method.cap)).items()}
    shuffled = dict(data.draw(st.permutations(list(x.items()))))
    drawn = set(method(x, seed))
    assert method(shuffled, seed) == [unit for unit in shuffled if unit in drawn]


@some
@given(st.data(), st.lists(seeds | st.text(max_size=3), max_size=5))
def test_a_row_of_draw_many_is_a_draw(method, data, many):
    x = data.draw(keyed_vectors(method.cap))
    plan, units = method.prepare(x), list(x)
    rows = plan.draw_many(iter(many))
    assert isinstance(rows, sparse.csr_array)
    assert (rows.shape, rows.dtype) == ((len(many), len(x)), bool)
    for seed, row in zip(many, rows.tolil().rows, strict=True):
        assert [units[column] for column in row] == plan.draw(seed) == method(x, seed)


@pytest.mark.parametrize(
    ("x", "size"),
    [
        ([], 0),
        ({}, 0),
        ([0, 0, 0], 0),
        ([1e-300], 0),
        ([1e-10] * 5, 0),
        ([True, False], 1),
        ([1e-300, 1, 1e-10], 1),
        ([0.7, 0.2, 0.1], 1),
        ([0.5, 0.5 - 9e-10], 1),
        ([0.5, 0.5 + 9e-10], 1),
        (np.full(10, 0.1, np.float32), 1),
        (np.full(77, 1 / 77, np.float16), 1),
    ],
)
def test_edge_vectors(method, x, size):
    assert sizes(method, x) == {size}


def test_all_ones(method):
    count = method.cap or 100
    assert method(np.ones(count), 1).tolist() == list(range(count))


def test_a_sum_that_is_not_whole_is_rounded_both_ways(method):
    assert sizes(method, [0.25, 0.25]) == {0, 1}


def test_a_few_units_among_2_to_the_60(method):
    positions = [3, 2**40, 2**60 - 1]
    x = sparse.coo_array(([0.25, 0.5, 0.25], (positions,)), shape=(2**60,))
    rows = method.prepare(x).draw_many(range(100))
    assert rows.shape == (100, 2**60)
    assert set(rows.indices) == set(positions)
    assert method(x, 5).tolist() == method(dict(zip(positions, x.data, strict=True)), 5)


def test_methods_are_frozen_values(method):
    copy = pickle.loads(pickle.dumps(method))
    assert (copy, hash(copy)) == (method, hash(method))
    with pytest.raises(dataclasses.FrozenInstanceError):
        copy.anything = 1
    x = [0.2, 0.3, 0.5]
    draws = pickle.loads(pickle.dumps([*method.traversals().values(), copy]))
    assert len(draws) >= 3
    for draw in draws:
        assert draw(x, 3).tolist() == sampler.sample(x, 3, method=method).tolist()
    assert pickle.loads(pickle.dumps(method.prepare(x))).draw(3) == method(x, 3)


@some
@given(st.data(), seeds)
def test_a_change_in_one_group_leaves_the_others_alone(method, data, seed):
    first, second, changed = (data.draw(vectors(method.cap)) for _ in range(3))

    def draw(other):
        groups = ["a"] * len(first) + ["b"] * len(other)
        drawn = sampler.sample(first + other, seed, method=method, groups=groups)
        return drawn[drawn < len(first)].tolist()

    assert draw(second) == draw(changed) == draw([])
