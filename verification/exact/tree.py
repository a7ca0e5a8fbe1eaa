"""The coordinate tree, in rationals.

What a subtree passes up, its carry, is the fractional part of its sum whatever the seed. So every
node has one fixed threshold, and its uniform only decides which of two units carries on.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any, TypeVar

from .points import Law, Number, Point, require_at_most

LAW_LIMIT = 16
OUT, IN, CARRIED = range(3)

State = TypeVar("State")
Outcomes = dict[tuple[frozenset[int], int], Fraction]  # (drawn so far, who carries)
Fates = dict[tuple[int, int], Any]  # (fate under x, fate under y) -> expected number of units


def pivot(left: Fraction, right: Fraction) -> tuple[Fraction, int, int]:
    """The probability that the left carry wins a node, the winner's fate, and the loser's."""
    both = left + right
    if both < 1:
        return (left / both if both else Fraction(0)), CARRIED, OUT
    return (1 - right) / (2 - both), IN, CARRIED


def law(x: Point) -> Law:
    """The probability of every set that can be drawn."""
    require_at_most(len(x.fractional), LAW_LIMIT, "units strictly between 0 and 1")
    certain = frozenset(x.values).difference(x.fractional)
    if not x.fractional:
        return {certain: Fraction(1)}
    leaves: dict[int, tuple[Fraction, Outcomes]] = {
        unit: (x.values[unit], {(frozenset(), unit): Fraction(1)}) for unit in x.fractional
    }
    carry, outcomes = _climb(leaves, _join_outcomes)
    last = _root_chance(x, carry)
    result: Law = defaultdict(Fraction)
    for (drawn, carrier), chance in outcomes.items():
        if last:
            result[certain | drawn | {carrier}] += chance * last
        if last < 1:
            result[certain | drawn] += chance * (1 - last)
    return dict(result)


def expected_distance(x: Point, y: Point) -> Number:
    """E|S(x) ⊕ S(y)|, by following each unit's fate in both runs up its path.

    Units below one node meet the same thresholds from there on, so their fates are added up and
    followed together.
    """
    number = Fraction if x.rational and y.rational else float

    def leaf(unit: int) -> tuple[Fraction, Fraction, Fates]:
        a, b = (point.values.get(unit, Fraction(0)) for point in (x, y))
        return a % 1, b % 1, {(_leaf_fate(a), _leaf_fate(b)): number(1)}

    def join(left: Any, right: Any) -> tuple[Fraction, Fraction, Fates]:
        threshold_x, won_x, lost_x = pivot(left[0], right[0])
        threshold_y, won_y, lost_y = pivot(left[1], right[1])
        fates: Fates = defaultdict(number)
        for width, left_wins_x, left_wins_y in _cells(threshold_x, threshold_y):
            for side, is_left in ((left, True), (right, False)):
                next_x = won_x if left_wins_x == is_left else lost_x
                next_y = won_y if left_wins_y == is_left else lost_y
                _advance(side[2], next_x, next_y, number(width), fates)
        return (left[0] + right[0]) % 1, (left[1] + right[1]) % 1, fates

    if not (units := x.values.keys() | y.values.keys()):
        return number(0)
    carry_x, carry_y, fates = _climb({unit: leaf(unit) for unit in units}, join)
    final: Fates = defaultdict(number)
    for width, up_x, up_y in _cells(_root_chance(x, carry_x), _root_chance(y, carry_y)):
        _advance(fates, IN if up_x else OUT, IN if up_y else OUT, number(width), final)
    return final[IN, OUT] + final[OUT, IN]


def path(values: Mapping[int, Any], unit: int) -> list[tuple[Any, Any]]:
    """The carries (own side, other side) at each node above `unit` that has a non-empty sibling."""
    siblings: dict[int, Any] = defaultdict(int)
    for other, value in values.items():
        siblings[(other ^ unit).bit_length()] += value
    own, carries = siblings.pop(0, 0), []
    for height in sorted(siblings):
        carries.append((own % 1, siblings[height] % 1))
        own += siblings[height]
    return carries


def growth(own: Any, other: Any) -> Any:
    """What a node adds to the local stretch of a unit that grows on the side with carry `own`."""
    if own + other >= 1:
        return 2 * (1 - other) / (2 - own - other)
    return 2 * other / (own + other) if other else 0


def local_stretch(x: Point, unit: int) -> Fraction:
    """The limit of the stretch between x and x + ε·e_unit."""
    return sum((growth(*carries) for carries in path(x.values, unit)), Fraction(1))


def _climb(level: dict[int, State], join: Callable[[State, State], State]) -> State:
    """Join siblings level by level. A node with one child passes it up as it is."""
    while len(level) > 1:
        parents: dict[int, State] = {}
        for position in sorted(level):
            node, parent = level[position], position >> 1
            parents[parent] = join(parents[parent], node) if parent in parents else node
        level = parents
    return next(iter(level.values()))


def _join_outcomes(
    left: tuple[Fraction, Outcomes], right: tuple[Fraction, Outcomes]
) -> tuple[Fraction, Outcomes]:
    threshold, winner_fate, _ = pivot(left[0], right[0])
    joined: Outcomes = defaultdict(Fraction)
    for (drawn_left, a), p in left[1].items():
        for (drawn_right, b), q in right[1].items():
            drawn = drawn_left | drawn_right
            for winner, loser, chance in ((a, b, threshold), (b, a, 1 - threshold)):
                if chance:
                    key = (drawn | {winner}, loser) if winner_fate == IN else (drawn, winner)
                    joined[key] += p * q * chance
    return (left[0] + right[0]) % 1, joined


def _root_chance(x: Point, carry: Fraction) -> Fraction:
    return Fraction(round(carry)) if x.total.denominator == 1 else carry


def _leaf_fate(value: Fraction) -> int:
    return CARRIED if value % 1 else IN if value else OUT


def _cells(first: Fraction, second: Fraction) -> list[tuple[Fraction, bool, bool]]:
    """Cut [0, 1) at two thresholds: each piece's width, and whether it lies below each."""
    low, high = sorted((first, second))
    cells = [(low, True, True), (high - low, first > low, second > low), (1 - high, False, False)]
    return [cell for cell in cells if cell[0]]


def _advance(fates: Fates, next_x: int, next_y: int, width: Number, into: Fates) -> None:
    for (a, b), count in fates.items():
        a, b = next_x if a == CARRIED else a, next_y if b == CARRIED else b
        if a != b or a == CARRIED:  # a unit settled alike in both runs never counts
            into[a, b] += count * width
