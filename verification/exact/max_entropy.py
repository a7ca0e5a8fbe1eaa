"""Conditional Poisson sampling, with the units visited in a shared random order."""

import numpy as np
from scipy.special import softmax

from .weighted import PHANTOM, Array, Counts, Fit, Outcomes, contested


def design(weights: Array, outcomes: Outcomes) -> tuple[Array, Array]:
    """The outcomes' probabilities, and minus the covariances between classes."""
    chances = softmax(outcomes.taken @ weights + outcomes.log_ways)
    taken, left = outcomes.taken, outcomes.left
    only_first = taken.T * chances @ left
    both, neither = taken.T * chances @ taken, left.T * chances @ left
    # As a determinant, a covariance keeps its digits when the marginals are near 0 or 1.
    determinant = only_first * only_first.T - both * neither
    return chances, determinant / np.outer(outcomes.counts, outcomes.counts)


def expected_distance(first: Fit, second: Fit) -> float:
    """E|S(x) ⊕ S(y)| over all orders of visit."""
    units = contested(first, second)
    if not units:
        return 0.0
    counted = np.array(units) != PHANTOM
    ones = np.ones(len(units), np.int64)
    return float(disagreements(first.spread(units), second.spread(units), ones) @ counted)


def disagreements(first: tuple[Array, int], second: tuple[Array, int], counts: Counts) -> Array:
    """How many units of each class two runs, each a pair (weights, size), disagree on.

    The state is how many of each class are yet to be visited, and how many units each run still
    needs. Its probability is pushed forward one visit at a time.
    """
    waiting = np.indices(tuple(counts + 1)).reshape(len(counts), -1).T
    strides = np.array([np.prod(counts[c + 1 :] + 1) for c in range(len(counts))])
    take_x, take_y = (_conditionals(*run, waiting, strides) for run in (first, second))
    chance = np.zeros((len(waiting), first[1] + 1, second[1] + 1))
    chance[-1, -1, -1] = 1
    result = np.zeros(len(counts))
    remaining = waiting.sum(axis=1)
    for size in range(counts.sum(), 0, -1):
        layer = np.flatnonzero(remaining == size)
        for c, stride in enumerate(strides):
            states = layer[waiting[layer, c] > 0]
            visit = chance[states] * (waiting[states, c] / size)[:, None, None]
            p, q = take_x[c, states, :, None], take_y[c, states, None, :]
            both = np.minimum(p, q)
            after = visit * (1 - np.maximum(p, q))
            after[:, :-1, :-1] += (visit * both)[:, 1:, 1:]
            after[:, :-1, :] += (visit * (p - both))[:, 1:, :]
            after[:, :, :-1] += (visit * (q - both))[:, :, 1:]
            chance[states - stride] += after
            result[c] += (visit * np.abs(p - q)).sum()
    return result


def _conditionals(weights: Array, k: int, waiting: Counts, strides: Counts) -> Array:
    """P[take a unit of class c | who is waiting, how many are needed], indexed in that order."""
    # log_sums[state, r] is the log of the r-th elementary symmetric sum of the waiting weights.
    log_sums = np.full((1, k + 1), -np.inf)
    log_sums[0, 0] = 0
    for weight, count in zip(weights[::-1], waiting[-1, ::-1], strict=True):
        blocks = [log_sums]
        for _ in range(count):
            block = blocks[-1].copy()
            block[:, 1:] = np.logaddexp(block[:, 1:], block[:, :-1] + weight)
            blocks.append(block)
        log_sums = np.concatenate(blocks)
    take = np.zeros((len(weights), len(waiting), k + 1))
    for c, stride in enumerate(strides):
        states = np.flatnonzero(waiting[:, c])
        whole = log_sums[states, 1:]
        reachable = np.where(np.isfinite(whole), whole, np.inf)
        take[c, states, 1:] = np.exp(weights[c] + log_sums[states - stride, :-1] - reachable)
    return take
