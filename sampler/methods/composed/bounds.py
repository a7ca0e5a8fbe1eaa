"""The number of buckets, and the stretch bound that it gives. docs/algorithms.md derives both."""

import math
from fractions import Fraction

MOST_BUCKETS = 1 << 42
"""With this many buckets the m³ slots just fit 128 bits."""


def heavy_chance(k: int, m: int) -> float:
    """A bound on the probability that some bucket is heavy."""
    return min(1.0, m * (5 * math.e * k / (4.5 * m)) ** 4.5)


def collision_chance(k: int, m: int) -> float:
    """A bound on the probability that a large unit's slot is not its own."""
    return min(1.0, 10 * k / m**2 + 50 * k**2 / m**3)


def paper_buckets(k: int, alpha: float) -> int:
    """The paper's 2⁵k⁵α⁵, rounded up to a power of two."""
    exact = math.ceil((2 * k * Fraction(alpha)) ** 5)
    return min(1 << (exact - 1).bit_length(), MOST_BUCKETS)


def compact_buckets(k: int, alpha: float) -> int:
    """The fewest buckets for which a fallback is as rare as the paper's proof needs."""
    rare = 1 / max(60 * k, 2 * alpha)
    m = 2
    while m < MOST_BUCKETS and max(heavy_chance(k, m), collision_chance(k, m)) > rare:
        m *= 2
    return m


def stretch_bound(k: int, m: int, alpha: float, beta: float) -> float:
    """The bound with a fallback of stretch `alpha` and an inner method of stretch `beta`."""
    heavy, collision = heavy_chance(k, m), collision_chance(k, m)
    return 21 * beta + 24 + alpha * (heavy + collision) + 20 * k * (2 * heavy + collision)
