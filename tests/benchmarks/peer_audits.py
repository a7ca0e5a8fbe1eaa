"""Which peers keep size, marginals and coordination: ``python -m tests.benchmarks.peer_audits``.

Each is audited on one pair of skewed vectors of 24 units that differ by a few percent. A peer
counts as coordinated when its stretch is at most 6, where independent redraws have about 50.
"""

import numpy as np

import sampler
from tests.benchmarks import peers
from tests.benchmarks.timing import print_table
from verification import Contract, audit
from verification.subjects.program import Program

CHECKS = ["cardinality", "marginals", "stretch"]
N, K = 24, 4


def pair():
    rng = np.random.default_rng(0)
    sizes = rng.lognormal(size=N)
    drifted = sizes * rng.lognormal(sigma=0.04, size=N)
    return [sampler.inclusion_probabilities(s, K) for s in (sizes, drifted)]


def subjects():
    found = {"`Pareto`": sampler.Pareto(), "`Tree`": sampler.Tree()}
    found |= {"`Composed`": sampler.Composed(K), "`MaxEntropy`": sampler.MaxEntropy()}
    found |= {name: draw for name, (draw, _) in peers.installed().items()}
    if "cps-sampling" in found:
        found["cps-sampling"] = peers.cps_redrawn
    for function in ("UPpivotal", "UPsystematic") if peers.has_r() else ():
        found[f"R `sampling`, `{function}`"] = Program(f"Rscript '{peers.R_EXAMPLE}' {function}")
    return found


def main():
    rows, options = [], {"stretch_bound": 6, "contract": Contract(whole_sums=True), "seconds": 600}
    for name, subject in subjects().items():
        report = audit(subject, *pair(), checks=CHECKS, tolerance=0.02, **options)
        size, marginals, stretch = (report[check] for check in CHECKS)
        low, high = stretch.interval
        stretch_text = f"{stretch.verdict}: {low:.1f} to {high:.1f}"
        rows.append([name, size.verdict, marginals.verdict, stretch_text])
    print_table(["sampler", "size", "marginals", "stretch at most 6"], rows)
    print(f"Independent redraws have stretch {stretch.details['independent']:.0f}.")


if __name__ == "__main__":
    main()
