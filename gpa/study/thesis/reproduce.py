"""Running one of the thesis's experiments, and setting our figures beside its own."""

import math
import os
import re
from typing import Any

from gpa._util import checks
from gpa._util.text import counted
from gpa.problems.references import parse_numbers
from gpa.study.definition.shards import estimate
from gpa.study.definition.study import Study
from gpa.study.execution.manifest import MANIFEST
from gpa.study.execution.sweep import sweep
from gpa.study.reporting.blocks import Block, function_label
from gpa.study.reporting.comparisons import errors
from gpa.study.reporting.figures import parameter_grids
from gpa.study.reporting.statistics import Standing
from gpa.study.reporting.tables import Cell, Plain, Table
from gpa.study.thesis import experiments
from gpa.study.thesis.published import against_published, beside_thesis
from gpa.suites import SUITES

QUICK_SECONDS = 30  # of one core, by the rough estimate


def reproduce(
    table: str,
    out: str | os.PathLike[str] = "results/thesis",
    *,
    quick: bool = False,
    runs: int | None = None,
    dims: Any = None,
    data_dir: str | os.PathLike[str] | None = None,
    numerics: int | None = None,
    **sweeping: Any,
) -> list[Table]:
    """Repeats an experiment of Tatsis (2019), and sets its results beside the published ones.

    Parameters
    ----------
    table : str
        The thesis's table: "A.1" to "A.11", "B.1" to "B.15", "3.9" or "4.3"; or "fig1.2".
    out : path
        The folder for the runs. Only those that it lacks are done.
    quick : bool
        Takes the lowest dimension, a few runs and, if need be, only some functions. Those runs
        count towards the full table later.
    runs : int, optional
        How often each problem is run. The default is as in the thesis.
    dims : int, str or sequence of int, optional
        The numbers of variables. The default is as in the table.
    data_dir : path, optional
        A folder with the original shift vectors of SOCO.
    numerics : int, optional
        The version of seeded results.
    **sweeping
        Options of `sweep`, such as `workers`.

    Returns
    -------
    list
        Tables, which can be printed.

    Examples
    --------
    >>> from gpa import study
    >>> tables = study.reproduce("B.1", runs=1, dims=8, workers=1)
    >>> "f19" in str(tables[0])
    True
    """
    name = re.sub(r"^TABLE|[\s_-]|(?<=FIG)(URE|\.)", "", str(table).upper())
    name = "FIG1.2" if name == "1.2" else re.sub(r"^([AB])(?=\d)", r"\1.", name)
    plan = experiments.experiment(checks.choice("table", name, experiments.NAMES))
    chosen = parse_numbers("dims", dims or plan.dims[: 1 if quick else None])
    functions = list(plan.functions or SUITES[plan.suite].functions)

    def study(functions: list[int], runs: int | None) -> Study:
        return Study(
            methods=plan.methods,
            suite=plan.suite,
            dims=chosen,
            functions=functions,
            runs=runs,
            numerics=numerics,
            data_dir=data_dir,
        )

    if quick:
        affordable = QUICK_SECONDS / sum(estimate(*pair) for pair in study(functions, 1).pairs())
        runs = runs or min(max(int(affordable), 1), 5)
        functions = functions[:: math.ceil(1 / affordable)]
    results = sweep(study(functions, runs or plan.runs), out=out, **sweeping)
    if not (results.folder / MANIFEST).exists():
        return []  # on a rank that cannot see the folder
    blocks = [Block(results, plan.suite, dim, list(plan.methods), functions) for dim in chosen]
    show = {"3.9": _sensitivity, "4.3": _sizes, "FIG1.2": _maps}.get(name, _means)
    tables = [table for block in blocks for table in show(block) if table.rows]
    fewest = min((len(sample) for block in blocks for sample in block.outcomes.values()), default=0)
    for shown in tables:
        shown.note += blocks[0].too_few * (name in ("3.9", "4.3"))
        shown.title = f"{plan.title}. {shown.title}, {counted(fewest, 'run')}"
    return tables


def _means(block: Block) -> list[Table]:
    ours = beside_thesis(block)
    rivals = against_published(block)
    complete = ours.rows and len(ours.header) > 2 * len(block.labels)
    return [ours, rivals] if complete else [ours, errors(block), rivals]


def _sensitivity(block: Block) -> list[Table]:
    rows: list[list[Cell]] = []
    for label, (_, at_10, at_30) in experiments.SENSITIVITY.items():
        record = block.standing(label, experiments.SENSITIVITY_BASE)
        published = {10: at_10, 30: at_30}.get(block.dim, math.nan)
        rows.append([label, str(record), Plain(record.sensitivity), Plain(published)])
    note = "Wins / losses / ties against the baseline of Eq. 3.9, and the index NI of Eq. 3.10."
    return [
        Table(
            f"{block.name}-sensitivity",
            block.title,
            note,
            ["change", "record", "NI", "published"],
            rows,
        )
    ]


def _sizes(block: Block) -> list[Table]:
    rows: list[list[Cell]] = []
    for rival in ("DE_bin", "DE_exp"):
        published = experiments.SIZE_RECORDS.get((block.dim, rival))
        row: list[Cell] = [rival]
        for i, label in enumerate(experiments.SIZES):
            row += [
                str(block.standing(label, rival)),
                str(Standing(*published[i])) if published else None,
            ]
        rows.append(row)
    header = [text for size in experiments.SIZES.values() for text in (f"N = {size}", "published")]
    note = "Wins / losses / ties of GPALS-DE, by rank-sum tests at 95%."
    return [Table(f"{block.name}-sizes", block.title, note, ["against", *header], rows)]


def _maps(block: Block) -> list[Table]:
    [grid] = parameter_grids(block)
    fs, crs = (sorted(set(values)) for values in zip(*grid, strict=True))
    note = "log10 of the mean error. The thesis prints no numbers; `gpa report` draws the map."
    return [
        Table(
            f"{block.name}-map-{function_label(key)}",
            f"{block.title}, {function_label(key)}",
            note,
            ["CR \\ F", *map(str, fs)],
            [
                [str(cr), *(Plain(math.log10(block.means[grid[f, cr], key])) for f in fs)]
                for cr in reversed(crs)
            ],
        )
        for key in block.keys
    ]
