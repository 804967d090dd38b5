"""What each part of `auto` adds: the change in the share of targets when it is left out.

python -m bench.ablation
"""

from collections.abc import Collection
from typing import NamedTuple

from bench.common import publish, table
from bench.trials import errors, share_of_targets
from gpa import Auto
from gpa.adaptation.auto import PARTS


class Setting(NamedTuple):
    suite: str
    dim: int
    per_variable: int
    runs: int
    parts: Collection[str]  # that are measured there

    def share(self, *without: str) -> float:
        budget = self.per_variable * self.dim
        found = errors(Auto(without=without), self.suite, self.dim, budget, self.runs)
        return share_of_targets(found[..., 1])


SHORT, LONG = {*PARTS} - {"relaxed", "srtde", "shade"}, {*PARTS} - {"relaxed", "model", "shade"}
CONSTRAINED = {"newton", "hop", "cma", "refine", "relaxed", "feedback"}
SETTINGS = {
    "BBOB, n = 5, 20·n": Setting("bbob", 5, 20, 15, SHORT - {"probe"}),
    "BBOB, n = 10, 1000·n": Setting("bbob", 10, 1000, 8, SHORT),
    "BBOB, n = 10, 4000·n": Setting("bbob", 10, 4000, 8, {"shade", "hop", "refine", "feedback"}),
    "SOCO, n = 100, 1000·n": Setting("soco", 100, 1000, 3, SHORT - {"model"}),
    "SOCO, n = 50, 5000·n": Setting("soco", 50, 5000, 5, LONG),
    "CEC-2013, n = 20, 10000·n": Setting(
        "cec2013", 20, 10_000, 3, LONG - {"newton", "sweep", "refine"}
    ),
    "BBOB with constraints, n = 5, 1000·n": Setting("constrained bbob", 5, 1000, 4, CONSTRAINED),
}


def main() -> None:
    whole = {setting[:3]: setting.share() for setting in SETTINGS.values()}
    rows = [["nothing", *(f"{share:.3f}" for share in whole.values())]]
    for part in PARTS:
        changes = [
            f"{setting.share(part) - whole[setting[:3]]:+.3f}" if part in setting.parts else ""
            for setting in SETTINGS.values()
        ]
        rows.append([f"`{part}`", *changes])
    rows.append(["runs", *(str(setting.runs) for setting in SETTINGS.values())])
    publish("auto-results.md", "ablation", table(["left out", *SETTINGS], rows))


if __name__ == "__main__":
    main()
