"""Which check catches each broken sampler, on how many of 20 seeds, and after how many trials.

Each audit runs all six checks at the default settings, on the input of `broken.SPECIMENS`.
"""

import argparse
import statistics

from verification import broken

SEEDS = 20


def main():
    argparse.ArgumentParser(description=__doc__).parse_args()
    print("| sampler | check | caught | median trials | most trials | also refuted on |")
    print("|---|---|---:|---:|---:|---|")
    for name, specimen in broken.SPECIMENS.items():
        reports = [specimen.audit(seed=seed) for seed in range(SEEDS)]
        findings = [report[specimen.check] for report in reports]
        trials = [finding.trials for finding in findings if finding.verdict == "refuted"]
        others = {f.check for report in reports for f in report if f.verdict == "refuted"}
        cells = [f"`{name}`", specimen.check, f"{len(trials)}/{SEEDS}"]
        cells += [f"{statistics.median_high(trials or [0]):,}", f"{max(trials, default=0):,}"]
        cells.append(", ".join(sorted(others - {specimen.check})))
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
