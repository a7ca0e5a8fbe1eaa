"""The checkable claims of "Dimension-Free Correlated Sampling for the Hypersimplex".

The paper is by Naor, Raju, Shetty, Srinivasan, Valieva and Wajc (arXiv:2511.13573). Logarithms
are to the base two, as there.
"""

from . import (
    clocks,
    composed_law,
    composed_stretch,
    conjectures,
    costs,
    fallbacks,
    labeling,
    paging,
    sparse,
    threshold,
    tree_law,
    tree_stretch,
    welfare,
)

CLAIMS = (
    tree_stretch.printed_bound,
    tree_stretch.loose_bound,
    tree_stretch.level_increment,
    tree_law.root_rule,
    tree_law.marginals,
    tree_stretch.fractional_bound,
    tree_law.association,
    sparse.parent,
    sparse.lca,
    sparse.stack,
    clocks.simplex,
    clocks.subsimplex_two,
    clocks.subsimplex_three,
    composed_law.marginals,
    composed_law.dominance,
    fallbacks.collision,
    fallbacks.heavy_bucket,
    fallbacks.bad,
    fallbacks.tragic,
    composed_stretch.good_stretch,
    composed_stretch.stretch,
    composed_stretch.dimension_free,
    composed_stretch.recursion_depth,
    costs.sample_time,
    costs.update_time,
    costs.parallel_depth,
    composed_law.partition,
    threshold.scaling,
    paging.program,
    welfare.program,
    paging.rounding,
    labeling.ratio,
    welfare.factor,
    conjectures.pareto_stretch,
    conjectures.max_entropy_stretch,
)
