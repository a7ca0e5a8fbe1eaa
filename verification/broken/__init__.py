"""Samplers that are wrong on purpose: the tests of the tests.

Each has one defect and is named for it. `SPECIMENS` gives, by name, input that shows the defect
and the check that catches it. `control` is the same sampler with nothing wrong.

Examples
--------
>>> from verification import broken
>>> specimen = broken.SPECIMENS["systematic"]
>>> specimen.check, specimen.x
('dominance', (0.5, 0.5, 0.5, 0.5))
>>> specimen.audit(checks=["dominance"]).verdict
'refuted'
"""

from verification.broken.defects import (
    biased_unit,
    float32_running_sum,
    ignored_seed,
    one_at_a_time,
    positive_correlation,
    printed_root_rule,
    rare_reshuffle,
    rare_wrong_size,
    renumbered_traversal,
    seed_mixed_with_x,
    sorted_by_value,
    stream_shared_by_groups,
    systematic,
    tiny_units_never_drawn,
    undrained_stack,
)
from verification.broken.sound import control
from verification.broken.specimens import SPECIMENS, Specimen

__all__ = [
    "SPECIMENS",
    "Specimen",
    "biased_unit",
    "control",
    "float32_running_sum",
    "ignored_seed",
    "one_at_a_time",
    "positive_correlation",
    "printed_root_rule",
    "rare_reshuffle",
    "rare_wrong_size",
    "renumbered_traversal",
    "seed_mixed_with_x",
    "sorted_by_value",
    "stream_shared_by_groups",
    "systematic",
    "tiny_units_never_drawn",
    "undrained_stack",
]
