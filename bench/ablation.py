"""What each part of `auto` adds: the change in the share of targets when it is left out.

python -m bench.ablation
"""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from bench.common import Array, publish, table
from bench.trials import errors, share_of_targets
from gpa import Auto
from gpa.adaptation.auto import PARTS


class Setting(NamedTuple):
    suite: str
    dim: int
    per_variable: int
    runs: int
    parts: Collection[str]  # that are measured there

    def shares(self, *without: str) -> Array:
        """Of each run, by function."""
        budget = self.per_variable * self.dim
        found = errors(Auto(without=without), self.suite, self.dim, budget, self.runs)
        return np.vectorize(lambda error: share_of_targets(np.array(error)))(found[..., 1])

    def change(self, part: str) -> str:
        """In bold if it exceeds two standard errors. Runs are paired, since they share seeds."""
        if part not in self.parts:
            return ""
        changes = self.shares(part) - self.shares()
        noise = math.sqrt(changes.var(axis=1, ddof=1).mean() / changes.size)
        mean = changes.mean()
        return f"**{mean:+.3f}**" if abs(mean) > 2 * noise else f"{mean:+.3f}"


MEASURED = [part for part in PARTS if part not in ("shade", "swaps", "lmcma")]
LONG = {*MEASURED} - {"relaxed", "model"}
SETTINGS = {
    "BBOB, n = 5, 20·n": Setting("bbob", 5, 20, 10, {"model", "newton"}),
    "BBOB, n = 10, 1000·n": Setting("bbob", 10, 1000, 10, LONG - {"srtde"}),
    "BBOB, n = 10, 10000·n": Setting("bbob", 10, 10_000, 10, LONG),
    "SOCO, n = 50, 5000·n": Setting("soco", 50, 5000, 5, LONG),
    "BBOB with constraints, n = 5, 2000·n": Setting(
        "constrained bbob", 5, 2000, 5, {"newton", "hop", "cma", "refine", "relaxed"}
    ),
}


def main() -> None:
    settings = SETTINGS.values()
    rows = [["nothing", *(f"{setting.shares().mean():.3f}" for setting in settings)]]
    rows += [[f"`{part}`", *(setting.change(part) for setting in settings)] for part in MEASURED]
    rows.append(["runs", *(str(setting.runs) for setting in settings)])
    publish("results.md", "ablation", table(["left out", *SETTINGS], rows))


if __name__ == "__main__":
    main()
