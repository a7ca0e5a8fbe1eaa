"""A correct sampler in plain NumPy, which each broken sampler spoils in one way.

It is pivotal sampling on a binary tree, drawn for many seeds at once. It shares no code with
the ``sampler`` package, and its sets are not those of ``sampler.Tree``, though its law is.
"""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_array

Floats = NDArray[np.float64]
Seeds = NDArray[np.uint64]
Masks = NDArray[np.bool_]  # a row a seed, a column a unit
Rule = Callable[[Floats, Seeds], Masks]

_ONE = 2**60  # fixed point keeps the sums at the nodes exact
_SNAP = 1e-9
_CELLS_AT_ONCE = 2**16  # small enough to stay in the processor's cache
ROOT, SPARE = 0, 64  # streams; the tree's heights 1 to 63 lie between


def mix(words: Seeds) -> Seeds:
    """The finaliser of SplitMix64 (Steele, Lea and Flood, 2014)."""
    words = (words ^ (words >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    words = (words ^ (words >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return words ^ (words >> np.uint64(31))


def uniforms(seeds: Seeds, stream: int, count: int = 1) -> Floats:
    """Uniforms on [0, 1), a row a seed. Column j doesn't depend on `count`."""
    keys = mix(np.arange(1, count + 1, dtype=np.uint64) + np.uint64(stream << 48))
    bits = mix(mix(seeds)[:, None] + keys) >> np.uint64(11)
    return np.multiply(bits.view(np.int64), 2.0**-53, dtype=np.float64)


def snapped(total: float) -> float:
    """`total`, or the whole number within 1e-9 of it."""
    return float(round(total)) if abs(total - round(total)) <= _SNAP else total


def tree(
    x: Floats,
    seeds: Seeds,
    *,
    root_rule: Callable[[Floats, float], Masks] = np.less,
    thetas: Callable[[Seeds, int, int], Floats] = uniforms,
) -> Masks:
    """Add up the carries from the leaves, then decide from the root whose carry is drawn."""
    levels = []
    carry = np.rint(x * _ONE).astype(np.int64) % _ONE
    while len(carry) > 1:
        width = len(carry)
        pairs = np.append(carry, np.zeros(width % 2, np.int64)).reshape(-1, 2)
        levels.append((width, pairs[:, 0], pairs[:, 1]))
        carry = pairs.sum(axis=1) % _ONE

    drawn = root_rule(uniforms(seeds, ROOT), snapped(float(carry.sum() / _ONE)))
    for height, (width, alpha, beta) in reversed(list(enumerate(levels, start=1))):
        full = alpha + beta >= _ONE  # one child is drawn here, and the other carries the rest
        share = np.where(full, _ONE - beta, alpha)
        whole = np.where(full, 2 * _ONE - alpha - beta, np.maximum(alpha + beta, 1))
        left = thetas(seeds, height, len(alpha)) < share / whole
        children = np.empty((len(seeds), 2 * len(alpha)), dtype=bool)
        children[:, 0::2] = (left & drawn) | (full & (left | drawn))
        children[:, 1::2] = (~left & drawn) | (full & (~left | drawn))
        drawn = children[:, :width]
    return drawn[:, : len(x)] | (x == 1)


class Batched:
    """Make a subject, with ``prepare``, from a rule that draws for many seeds at once."""

    __name__: str

    def __init__(self, rule: Rule) -> None:
        self.rule = rule
        functools.update_wrapper(self, rule, updated=())
        del self.__wrapped__  # type: ignore[attr-defined]  # the rule's signature isn't ours

    def __call__(self, x: ArrayLike, seed: int) -> NDArray[np.intp]:
        return self.prepare(x).draw(seed)

    def prepare(self, x: ArrayLike) -> "_Plan":
        return _Plan(self.rule, np.array(x, dtype=np.float64))

    def __reduce__(self) -> str:
        return self.__name__  # pickled by name, as a function is

    def __repr__(self) -> str:
        return f"verification.broken.{self.__name__}"


@dataclass(frozen=True)
class _Plan:
    rule: Rule
    x: Floats

    def draw(self, seed: int) -> NDArray[np.intp]:
        return np.flatnonzero(self.rule(self.x, np.array([seed], dtype=np.uint64))[0])

    def draw_many(self, seeds: Sequence[int]) -> csr_array:
        words = np.asarray(seeds, dtype=np.uint64)
        masks = np.empty((len(words), len(self.x)), dtype=bool)
        step = max(256, _CELLS_AT_ONCE // max(len(self.x), 1))
        for start in range(0, len(words), step):
            masks[start : start + step] = self.rule(self.x, words[start : start + step])
        rows, units = np.divmod(np.flatnonzero(masks), max(len(self.x), 1))
        starts = np.append(0, np.cumsum(np.bincount(rows, minlength=len(words))))
        return csr_array((np.ones(len(units), dtype=bool), units, starts), shape=masks.shape)


@Batched
def control(x: Floats, seeds: Seeds) -> Masks:
    """The sampler without any defect. Its stretch is at most 1 + 2⌈log₂ n⌉."""
    return tree(x, seeds)
