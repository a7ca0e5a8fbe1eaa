"""Exact answers about the samplers, from their definitions and not from their code.

The tree and the clocks are computed in rationals. Pareto and maximum entropy have irrational
weights, so their answers are floats, good to about 1e-12.
"""

from .association import Association, negative_association
from .oracles import expected_distance, law, local_stretch
from .submodular import Dominance, dominance

__all__ = [
    "Association",
    "Dominance",
    "dominance",
    "expected_distance",
    "law",
    "local_stretch",
    "negative_association",
]
