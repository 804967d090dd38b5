"""gpa beside its peers, with the chart, and its own costs.

python -m bench.speed [peers] [yours] [soco] [limits] [headline]        (default: all)
"""

import statistics
import sys
import tempfile
from collections.abc import Iterable

from matplotlib.figure import Figure

import gpa
from bench import limits, races, yours
from bench.common import headline, machine, publish, save_chart, seconds, show, table
from bench.races import Race
from gpa import study
from gpa.parallel import core_count


def _table(results: Iterable[Race], peer: str = "fastest peer") -> str:
    rows = (
        [r.path, f"{r.ours:.3g}", r.peer, f"{r.theirs:.3g}", f"**{r.ratio:.1f}×**"] for r in results
    )
    return table(["µs per evaluation", "gpa", peer, "its time", "ratio"], rows)


def _chart(groups: dict[str, list[Race]]) -> None:
    ax = (figure := Figure((9, 4.2), layout="constrained")).subplots()
    for (title, group), colour in zip(groups.items(), ("#0072b2", "#e69f00"), strict=True):
        names = [race.path.replace("`", "") for race in group]
        bars = ax.barh(names, [race.ratio for race in group], color=colour, label=title)
        ax.bar_label(
            bars, [f"{r.ratio:.3g}× {r.peer.split()[0]}" for r in group], fontsize=9, padding=4
        )
    ax.set(xscale="log", xlim=(1, 900), xlabel="times as fast as the fastest peer, per evaluation")
    ax.xaxis.set_major_formatter("{x:g}×")
    ax.invert_yaxis()
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False, loc="upper right")
    save_chart(figure, "speed.svg")


def peers() -> None:
    black_box, built_in, notes = list(races.black_box()), list(races.built_in()), []
    black_box.insert(1, yours.constrained_race())
    each_point, batches = (races.objective_alone(vectorized) for vectorized in (False, True))
    alone = (
        f"At n = 50 a run takes {each_point[0] / each_point[1]:.2f} times as long as `x.dot(x)` "
        f"alone, and {batches[0] / batches[1]:.1f} times as long as\nthe vectorised sphere alone, "
        f"which costs {batches[1]:.3f} µs a point."
    )
    publish("speed.md", "any", _table(black_box), alone)
    ratios = [race.ratio for race in black_box]
    headline("speed", f"{min(ratios):.1f} to {max(ratios):.0f} times")
    for dim in (30, 50):
        each = races.cec(dim)
        ours, theirs = (
            statistics.mean(getattr(r, side) for r in each) for side in ("ours", "theirs")
        )
        built_in.append(Race(f"CEC-2013, mean of 28, n = {dim}", ours, each[0].peer, theirs))
        least = min(each, key=lambda race: race.ratio)
        notes.append(
            f"On CEC-2013 at n = {dim}, the geometric mean of the 28 ratios is "
            f"{statistics.geometric_mean(race.ratio for race in each):.1f}× and the least is "
            f"{least.ratio:.1f}× ({least.path})."
        )
    publish("speed.md", "built-in", _table(built_in), "\n".join(notes))
    publish(
        "speed.md", "machine", machine("numpy", "scipy", "pygmo", "fcmaes", "minionpy", "pymoo")
    )
    _chart({"any objective": black_box, "built-in problems": built_in})


def own_problems() -> None:
    publish("speed.md", "yours", yours.costs())
    publish("speed.md", "other methods", _table([yours.fit_race(), *yours.cma_races()], "peer"))


def soco() -> None:
    show(limits.soco_costs())


def own_limits() -> None:
    show(table(["", "measured"], limits.own_costs()))
    show(table(["kernel", "speed, with NumPy's as 1"], limits.against_numpy()))


def whole_experiment() -> None:
    with tempfile.TemporaryDirectory() as folder:
        time = seconds(lambda: study.sweep(out=folder, suite="soco", methods=gpa.GPALS_DE()))
        evaluations = sum(record["nfev"] for record in study.load(folder).records)
    publish(
        "speed.md",
        "headline",
        f"GPALS-DE's whole SOCO experiment (19 functions, 4 dimensions, 25 runs: "
        f"{evaluations:.1e} evaluations)\n"
        f"takes **{time / 60:.1f} minutes** on {core_count()} cores.",
    )


PARTS = {
    "peers": peers,
    "yours": own_problems,
    "soco": soco,
    "limits": own_limits,
    "headline": whole_experiment,
}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
