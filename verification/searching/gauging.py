"""Rough estimates of stretch from pilot draws. They steer the search, and never give a verdict."""

import math
from dataclasses import dataclass

from verification.searching.scout import Scout
from verification.strategies.domain import Case

CONVINCING = 3.0
"""Standard errors above the bound at which a pair is worth a confirmation."""

_PRIOR = 4  # as if one more seed had swapped a unit, so that no error is ever 0


@dataclass(frozen=True)
class Gauge:
    """The sum, and the sum of squares, of the distances seen on one pair."""

    case: Case
    trials: int = 0
    total: int = 0
    squares: int = 0

    @property
    def stretch(self) -> float:
        return self.total / max(self.trials, 1) / self.case.l1

    def error(self, trials: int | None = None) -> float:
        """The standard error of `stretch`, now or after so many `trials`."""
        seen = max(self.trials, 1)
        variance = (self.squares + _PRIOR) / seen - (self.total / seen) ** 2
        return math.sqrt(variance / (trials or seen)) / self.case.l1

    @property
    def score(self) -> float:
        """What hill climbing raises."""
        return self.stretch - self.discount(self.trials)

    def discount(self, trials: int) -> float:
        """What is taken off for luck, which favours changes too small to measure."""
        return 1.5 * self.error(trials)

    def excess(self, bound: float) -> float:
        """By how many standard errors the stretch lies above `bound`."""
        return (self.stretch - bound) / self.error()


def gauged(scout: Scout, gauge: Gauge, first: int, trials: int) -> Gauge:
    """`gauge`, carried on to `trials` draws of the pilot seeds that start at index `first`."""
    case = gauge.case
    ((total, squares),) = scout.gaps([case.x, case.y], first + gauge.trials, trials - gauge.trials)
    return Gauge(case, trials, gauge.total + int(total), gauge.squares + int(squares))


def vetted(scout: Scout, case: Case, bound: float | None, trials: int, limit: int) -> Gauge:
    """Gauge `case` on new seeds, doubling `trials` up to `limit` while the outcome is in doubt."""
    first = scout.reserve(limit)
    gauge = gauged(scout, Gauge(case), first, trials)
    while bound is not None and 0.5 < gauge.excess(bound) < CONVINCING and gauge.trials < limit:
        gauge = gauged(scout, gauge, first, 2 * gauge.trials)
    return gauge
