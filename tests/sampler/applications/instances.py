"""Made-up instances for the applications' tests and benchmark."""

import itertools

import numpy as np

from sampler.applications.welfare import Coverage


def own_label_family(n):
    """Costs and edges whose LP is fractional: a complete graph, and 50 for one's own label."""
    return 50 * np.eye(n), [(u, v, 1) for u, v in itertools.combinations(range(n), 2)]


def random_market(random, buyers, sellers, scenarios, elements, cover=None):
    """The arguments of a `Market`. Each scenario but the first lacks a tenth of each side."""
    cover = cover or (lambda: np.flatnonzero(random.random(elements) < 0.4))
    capacities = {f"s{j}": int(random.integers(1, 2 + buyers // 6 + 1)) for j in range(sellers)}
    valuations = {
        f"b{i}": Coverage(
            dict(enumerate(random.uniform(1, 3, elements))), {name: cover() for name in capacities}
        )
        for i in range(buyers)
    }

    def some(names):
        return random.choice(list(names), max(1, len(names) // 10), replace=False).tolist()

    absent = {f"outage {i}": some(capacities) + some(valuations) for i in range(1, scenarios)}
    return capacities, valuations, {"normal": [], **absent}
