"""Bisection for jumps: places where the set changes although x hardly does."""

from dataclasses import replace

from verification.searching.gauging import Gauge
from verification.searching.scout import Scout
from verification.strategies.domain import ONE, Case

_SHORTEST = ONE // 10**7


def bisect(scout: Scout, case: Case, bound: float | None, trials: int) -> Case | None:
    """Halve the way from x to y again and again, keeping the half with the greater stretch.

    Across a jump the distance stays as the ends close in. Elsewhere it dwindles to nothing, and
    the result is None.
    """
    first = scout.reserve(trials)
    while case.step > _SHORTEST:
        start = case.x[case.gainer]
        half = _round_middle(start, start + case.step) - start
        halves = replace(case, step=half), replace(case, x=case.moved(half), step=case.step - half)
        sums = scout.gaps([case.x, halves[1].x, case.y], first, trials).tolist()
        gauges = [Gauge(part, trials, *some) for part, some in zip(halves, sums, strict=True)]
        steeper = max(gauges, key=lambda gauge: gauge.stretch)
        if steeper.total < 4:
            return None
        case = steeper.case
        if bound is not None and steeper.score > 4 * bound:
            break
    return case


def _round_middle(low: int, high: int) -> int:
    """The roundest number in the middle third."""
    rounded = (round((low + high) // 2, -zeros) for zeros in range(8, -1, -1))
    return next(m for m in rounded if 2 * low + high <= 3 * m <= low + 2 * high)
