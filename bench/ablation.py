"""What each part of `auto` adds: rank-sum wins, losses and ties of the whole against the rest.

python -m bench.ablation [folder]
"""

import sys

from bench.common import publish, table
from gpa import Auto
from gpa.adaptation.auto import PARTS
from gpa.study import sweep
from gpa.study.reporting.statistics import Record, rank_sum

SETS = {
    "SOCO, n = 50": {"suite": "soco", "dims": 50},
    "CEC-2013, n = 30": {"suite": "cec2013", "dims": 30},
    "CEC-2013, n = 20, 500·n": {"suite": "cec2013", "dims": 20, "evals_per_dim": 500},
}


def main(folder: str) -> None:
    methods = {"auto": Auto(), **{part: Auto(without=[part]) for part in PARTS}}
    results = sweep(out=folder, methods=methods, problems=list(SETS.values()), runs=11, seed=2)
    rows = []
    for part in PARTS:
        cells = [
            Record.of(
                rank_sum(results.outcomes("auto", key), results.outcomes(part, key))
                for label, key in results.groups
                if label == part and key[::2] == (chosen["suite"], chosen["dims"])
            )
            for chosen in SETS.values()
        ]
        rows.append([f"`{part}`", *cells])
    publish("auto.md", "ablation", table(["part left out", *SETS], rows))


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "results/ablation")
