"""Run a randomised program on every outcome of its uniforms, with exact probabilities.

The program may only compare a uniform with numbers. Each comparison that could go either way
splits the uniform's interval, and the program is run again for the other side.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable
from fractions import Fraction
from typing import Any, TypeVar

Result = TypeVar("Result", bound=Hashable)
Uniforms = Callable[[Hashable], Any]
"""Gives the uniform with a key. One key always gives the same uniform."""


def outcomes(program: Callable[[Uniforms], Result]) -> dict[Result, Fraction]:
    """The law of what `program` returns.

    Examples
    --------
    >>> outcomes(lambda u: u("a") < Fraction(1, 2) and u("a") > Fraction(1, 3))[True]
    Fraction(1, 6)
    """
    law: dict[Result, Fraction] = defaultdict(Fraction)
    scripts: list[list[bool]] = [[]]
    while scripts:
        run = _Run(scripts.pop(), scripts)
        result = program(run.uniform)
        law[result] += run.chance
    return dict(law)


class _Run:
    """Answers open comparisons from a script, and after it with yes, leaving no for later."""

    def __init__(self, script: list[bool], later: list[list[bool]]) -> None:
        self.script, self.later = script, later
        self.asked = 0
        self.chance = Fraction(1)
        self.uniforms: dict[Hashable, _Uniform] = {}

    def uniform(self, key: Hashable) -> "_Uniform":
        return self.uniforms.setdefault(key, _Uniform(self))

    def decide(self, chance_of_yes: Fraction) -> bool:
        if self.asked == len(self.script):
            self.later.append([*self.script, False])
            self.script.append(True)
        answer = self.script[self.asked]
        self.asked += 1
        self.chance *= chance_of_yes if answer else 1 - chance_of_yes
        return answer


class _Uniform:
    """A number known only to lie between `low` and `high`. Ties have probability zero."""

    def __init__(self, run: _Run) -> None:
        self.run, self.low, self.high = run, Fraction(0), Fraction(1)

    def __lt__(self, cut: Fraction) -> bool:
        if not self.low < cut < self.high:
            return cut >= self.high
        below = self.run.decide((cut - self.low) / (self.high - self.low))
        self.low, self.high = (self.low, cut) if below else (cut, self.high)
        return below

    def __gt__(self, cut: Fraction) -> bool:
        return not self < cut

    __le__, __ge__ = __lt__, __gt__
