"""The manual's figures for the thesis's methods, from sweeps under each suite's full protocol.

    python -m bench.quality [folder [first-phase | counts]]

It takes over an hour on two cores, and resumes. With a table's name it makes only that one.
"""

import sys
from collections.abc import Iterator, Sequence

import gpa
from bench.common import publish, show, table
from gpa import study
from gpa.study.reporting import statistics
from gpa.study.reporting.blocks import Block
from gpa.study.reporting.statistics import Standing
from gpa.study.thesis.algorithms import reproduced, thesis_method
from gpa.study.thesis.published import thesis_counts
from gpa.suites import FLOOR

STARTS = ["GPALS-DE_0.5", "GPALS-DE_0.2", "GPALS-DE_0.8"]
GRIDS = ["DEGPA", "eDEGPA", "DEGPOA", "eDEGPOA", "PSOPNA"]
SWARMS = ["GPALS-PSO_0.5", "GPALS-PSO_0.2", "GPALS-PSO_0.8"]
SHADES = ["SHADE", "L-SHADE", "mSHADE", "mL-SHADE"]
PBEST = gpa.DEEngine(mutation="current-to-pbest/1", crossover="bin", archive_rate=1)
OTHERS = {
    "DE_0.5": gpa.DE(F=0.5, CR=0.5),
    "DE_0.8": gpa.DE(F=0.8, CR=0.8),
    "GPALS-DE printed": gpa.GPALS_DE(domain="printed"),
    "PSO_0.5": gpa.PSO(),
    "PSO_0.8": gpa.PSO(w=0.8, c1=2, c2=2),
    "PSO_0.8 N=60": gpa.PSO(w=0.8, c1=2, c2=2, pop_size=60),
    "PSOPNA_0.8": gpa.PSOPNA(w=0.8, c1=2, c2=2),
    "GPALS-PSO stable": gpa.GPALS_PSO(domain="stable"),
    "pbest": gpa.Fixed(PBEST),
    "mGPALS-DE printed": gpa.mGPALS_DE(domain="printed"),
    "mGPALS-DE on DE's domain": gpa.mGPALS_DE(domain=gpa.GPALS_DE._stable),
}
RUNS = {
    ("soco", 50): [*STARTS, "mGPALS-DE", *SWARMS, *GRIDS, *SHADES, "DE_exp", "DE_bin", *OTHERS],
    ("soco", 100): STARTS,
    ("soco", 200): STARTS[:1],
    ("soco", 500): STARTS[:1],
    ("cec2013", 30): [STARTS[0], "mGPALS-DE", "DEGPOA", "eDEGPOA", *SHADES],
    ("cec2013", 50): [STARTS[0], "L-SHADE"],
}
# What adapts, from where and in which domain; its label; its fixed twin's.
DUELS = [
    ("GPALS-DE from (0.5, 0.5), stable", "GPALS-DE_0.5", "DE_0.5"),
    ("GPALS-DE from (0.5, 0.5), printed", "GPALS-DE printed", "DE_0.5"),
    ("GPALS-DE from (0.8, 0.8), stable", "GPALS-DE_0.8", "DE_0.8"),
    ("mGPALS-DE from (0.5, 0.5), stable", "mGPALS-DE", "pbest"),
    ("mGPALS-DE from (0.5, 0.5), GPALS-DE's stable", "mGPALS-DE on DE's domain", "pbest"),
    ("mGPALS-DE from (0.5, 0.5), printed", "mGPALS-DE printed", "pbest"),
    ("GPALS-PSO from (0.5, 1.5, 1.5), stable", "GPALS-PSO stable", "PSO_0.5"),
    ("GPALS-PSO from (0.5, 1.5, 1.5), printed", "GPALS-PSO_0.5", "PSO_0.5"),
    ("GPALS-PSO from (0.8, 2, 2), printed", "GPALS-PSO_0.8", "PSO_0.8"),
    ("PSOPNA from (0.8, 2, 2)", "PSOPNA_0.8", "PSO_0.8 N=60"),
]


def run(folder: str, suite: str, dim: int) -> Block:
    methods = {
        label: OTHERS.get(label) or thesis_method(label, suite) for label in RUNS[suite, dim]
    }
    results = study.sweep(
        out=f"{folder}/{suite}", suite=suite, dims=dim, methods=methods, progress=True
    )
    return Block(results, suite, dim, list(methods))


def beside_thesis(block: Block) -> Iterator[Sequence[object]]:
    for label in (label for label in block.labels if label not in OTHERS):
        theirs = study.thesis_means().get(label.partition(" ")[0], {})
        pairs = {
            key[1]: (block.means[label, key], theirs[key]) for key in block.keys if key in theirs
        }
        missed = [
            f"f{f}"
            for f, (ours, published) in pairs.items()
            if not statistics.matches(ours, published)
        ]
        beaten = sum(not statistics.matches(published, ours) for ours, published in pairs.values())
        verdict = [f"{len(pairs) - len(missed)} of {len(pairs)}", beaten, ", ".join(missed)]
        yield [
            block.title,
            label,
            block.solved(label),
            *(verdict if pairs else ["not published", "", ""]),
        ]


HEADER = ["suite", "method", "solved", "matches", "beats", "misses"]


def first_phase(folder: str) -> None:
    methods = dict(reproduced(label, "soco") for label in SWARMS)
    results = study.sweep(out=f"{folder}/soco", suite="soco", dims=50, methods=methods)
    rows = beside_thesis(Block(results, "soco", 50, list(methods)))
    publish("reproduction.md", "first-phase", table(HEADER, rows))


def counts(folder: str) -> None:
    """Table 4.3 at n = 50 against DE_exp, with and without the floor and the departures."""
    pairs = {pair: row[50] for pair, row in thesis_counts("4.3").items() if pair[1] == "DE_exp"}
    rows: list[list[object]] = [["published", *(Standing(*each) for each in pairs.values())]]
    for title, as_printed, floor in (
        ("`gpa reproduce 4.3`", False, 0),
        ("the same runs, with errors floored at 1e-8", False, FLOOR),
        ("`gpa reproduce 4.3 --as-printed`", True, 0),
    ):
        study.reproduce("4.3", f"{folder}/thesis", dims=50, as_printed=as_printed)
        block = Block(study.load(f"{folder}/thesis"), "soco", 50, floor=floor)
        labelled = ([reproduced(name, "soco", as_printed)[0] for name in pair] for pair in pairs)
        rows.append([title, *(block.standing(*pair) for pair in labelled)])
    header = ["wins / losses / ties", "40 members", "60 members", "80 members"]
    publish("reproduction.md", "counts", table(header, rows))


def main(folder: str = "results/quality", only: str = "") -> None:
    for name, make in {"first-phase": first_phase, "counts": counts}.items():
        if only in ("", name):
            make(folder)
    if only:
        return
    blocks = {pair: run(folder, *pair) for pair in RUNS}
    soco = [block for block in blocks.values() if block.suite == "soco"]
    publish(
        "reproduction.md",
        "matches",
        table(HEADER, (row for b in blocks.values() for row in beside_thesis(b))),
    )
    published = study.thesis_means()[STARTS[0]]
    rows = [
        [
            f"f{keys[0][1]}",
            *(
                f"{b.means[STARTS[0], k]:.1e} / {max(published[k], 1e-8):.1e}"
                for b, k in zip(soco, keys, strict=True)
            ),
        ]
        for keys in zip(*(block.keys for block in soco), strict=True)
    ]
    show(
        table(["ours / published", *(f"n = {b.dim}" for b in soco)], rows),
    )
    duels = (
        [title, soco[0].solved(a), soco[0].solved(b), soco[0].standing(a, b)]
        for title, a, b in DUELS
    )
    header = ["method, start, domain", "solved", "solved when fixed", "wins / losses / ties"]
    publish("reproduction.md", "adaptation", table(header, duels))


if __name__ == "__main__":
    main(*sys.argv[1:])
