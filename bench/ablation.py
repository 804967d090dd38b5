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


SHORT, LONG = {*PARTS} - {"relaxed", "srtde", "shade"}, {*PARTS} - {"relaxed", "model", "shade"}
ROUNDED = {"model", "newton", "cma"}
CONSTRAINED = {"newton", "hop", "cma", "refine", "relaxed", "feedback"}
SETTINGS = {
    "BBOB, n = 5, 20·n": Setting("bbob", 5, 20, 15, SHORT - {"probe"}),
    "Bowls to 6 digits, n = 10, 15·n": Setting("rounded bowls", 10, 15, 15, ROUNDED),
    "BBOB to 6 digits, n = 5, 50·n": Setting("rounded bbob", 5, 50, 15, ROUNDED),
    "BBOB, n = 10, 1000·n": Setting("bbob", 10, 1000, 15, SHORT),
    "BBOB, n = 10, 4000·n": Setting("bbob", 10, 4000, 15, {"shade", "hop", "refine", "feedback"}),
    "BBOB, n = 10, 10000·n": Setting("bbob", 10, 10_000, 15, LONG),
    "SOCO, n = 100, 1000·n": Setting("soco", 100, 1000, 10, SHORT - {"model"}),
    "SOCO, n = 50, 5000·n": Setting("soco", 50, 5000, 10, LONG),
    "CEC-2013, n = 20, 10000·n": Setting("cec2013", 20, 10_000, 10, LONG),
    "CEC-2017, n = 30, 10000·n": Setting("cec2017", 30, 10_000, 5, {"srtde"}),
    "BBOB with constraints, n = 5, 10000·n": Setting(
        "constrained bbob", 5, 10_000, 15, CONSTRAINED
    ),
}


def main() -> None:
    settings = SETTINGS.values()
    rows = [["nothing", *(f"{setting.shares().mean():.3f}" for setting in settings)]]
    rows += [[f"`{part}`", *(setting.change(part) for setting in settings)] for part in PARTS]
    rows.append(["runs", *(str(setting.runs) for setting in settings)])
    publish("auto-results.md", "ablation", table(["left out", *SETTINGS], rows))


if __name__ == "__main__":
    main()
