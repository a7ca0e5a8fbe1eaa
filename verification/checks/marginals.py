"""Each unit is drawn with its inclusion probability, from x and from y.

Half of a look's budget goes to exact binomial intervals for the units, and half to betting tests
for pools of units. A gap above the tolerance is found, and a smaller one may be.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sampler.arrays import Indices
from verification.checks import rules
from verification.checks.base import Block, Check, Pilot, Setting
from verification.checks.pools import Pools
from verification.contract import SNAP
from verification.findings import Finding
from verification.statistics import betting, binomial

_CHARTED = 400


@dataclass(frozen=True)
class _Bias:
    """A gap that has been established."""

    reason: str
    witness: dict[str, Any]


class Marginals(Check):
    """Arrays here run over the units of x, and then over those of y."""

    name = "marginals"
    uses_pilot = True

    def __init__(self, setting: Setting, pilot: Pilot):
        super().__init__(setting, pilot)
        self._factor = float(setting.contract.marginal_factor)
        self._most = np.concatenate(setting.vectors)
        self._least = self._factor * self._most
        self._counts = np.zeros(self._most.size, np.int64)
        self._pools = [Pools(x, sets) for x, sets in zip(setting.vectors, pilot, strict=True)]
        self._histograms = [np.zeros((len(pools.kinds), 1), np.int64) for pools in self._pools]
        self._most_drawn = [setting.most_drawn(side) for side in range(len(pilot))]
        half = setting.budget.each_look() / 2
        self._unit_alpha = half / max(self._most.size, 1)
        self._pool_alpha = half / max(sum(len(pools.kinds) for pools in self._pools), 1)

    def observe(self, block: Block) -> tuple[Indices, list[betting.Counts]]:
        sets = [draws.sets for draws in block.draws]
        counts = np.concatenate([np.bincount(s.indices, minlength=self.setting.n) for s in sets])
        return counts, [pools.histograms(s) for pools, s in zip(self._pools, sets, strict=True)]

    def add(self, tally: tuple[Indices, list[betting.Counts]]) -> None:
        self._counts = self._counts + tally[0]
        self._histograms = list(map(betting.merged, self._histograms, tally[1]))

    def judge(self, trials: int) -> bool:
        self.trials, self._shares = trials, self._counts / trials
        low, high = binomial.interval(self._counts, trials, self._unit_alpha)
        at_least = rules.outside(low, high, self._least, self._most)
        at_most = rules.outside(high, low, self._least, self._most)  # from the far ends
        self._interval = float(at_least.max(initial=0)), float(at_most.max(initial=0))
        self._bias = self._biased_unit(int(at_least.argmax())) if at_least.any() else None
        self._bias = self._bias or self._biased_pool()
        enough, tolerance = trials >= self.setting.budget.fewest, self.setting.tolerance
        self._verdict = rules.gap_verdict(bool(self._bias), self._interval[1], tolerance, enough)
        return self._verdict != "inconclusive"

    def finding(self) -> Finding:
        gaps = rules.outside(self._shares, self._shares, self._least, self._most)
        largest, needed = self._interval[1], None
        if self._verdict == "inconclusive":
            needed = self.setting.trials_to_bound(self._most, self._unit_alpha)
        passed = f"No unit's probability is off by more than {largest:.2g}."
        return Finding(
            self.name,
            self._verdict,
            estimate=float(gaps.max(initial=0)),
            interval=self._interval,
            trials=self.trials,
            witness=self._bias.witness if self._bias else None,
            reason=self._bias.reason if self._bias else passed,
            ruled_out=largest,
            trials_needed=needed,
            chart=self._chart(),
        )

    def _biased_unit(self, place: int) -> _Bias:
        side, unit = divmod(place, self.setting.n)
        expected, observed = float(self._most[place]), float(self._shares[place])
        return _Bias(
            f"Unit {unit}{' of y' if side else ''} was drawn with frequency {observed:.6g}, "
            f"where {self._promise(expected)} was promised.",
            self._witness(side, expected, observed, unit=unit),
        )

    def _biased_pool(self) -> _Bias | None:
        for side, pools in enumerate(self._pools):
            for pool, histogram in enumerate(self._histograms[side]):
                expected, alpha = float(pools.sums[pool]), self._pool_alpha / 2
                top = rules.ceiling(histogram, self._most_drawn[side], int(pools.sizes[pool]))
                slack = 2 * SNAP * max(expected, 1)  # totals are snapped, and sums are rounded
                too_few = betting.below(histogram, top, self._factor * expected - slack, alpha)
                if too_few or betting.above(histogram, expected + slack, alpha):
                    units, observed = pools.units(pool), betting.mean(histogram)
                    return _Bias(
                        f"A pool of {len(units):,} units{' of y' if side else ''}, picked by "
                        f"{pools.kinds[pool]}, gave {observed:.6g} units a draw, where "
                        f"{self._promise(expected)} was promised.",
                        self._witness(side, expected, observed, units=units),
                    )
        return None

    def _promise(self, value: float) -> str:
        return f"{value:.6g}" if self._factor == 1 else f"{self._factor * value:.6g} to {value:.6g}"

    def _witness(self, side: int, expected: float, observed: float, **who: Any) -> dict[str, Any]:
        x = self.setting.vectors[side].tolist()
        return {"x": x, **who, "expected": expected, "observed": observed}

    def _chart(self) -> list[dict[str, Any]]:
        """The units with the most surprising gaps, and an even spread of the others."""
        gaps, most = self._shares - self._most, self._most
        surprise = np.abs(gaps) / np.sqrt(most * (1 - most) + 1e-12)
        spread = np.argsort(most, kind="stable")[:: 1 + most.size // (_CHARTED // 2)]
        shown = np.union1d(np.argsort(-surprise, kind="stable")[: _CHARTED // 2], spread)
        low, high = binomial.band(self._least[shown], most[shown], self.trials, self._unit_alpha)
        return [
            {
                "vector": "xy"[place // self.setting.n],
                "unit": place % self.setting.n,
                "probability": float(most[place]),
                "gap": float(gaps[place]),
                "band": [float(low[i] - most[place]), float(high[i] - most[place])],
            }
            for i, place in enumerate(shown.tolist())
        ]
