"""How sweeps scale: with workers, and to a store of 100,000 runs.

python -m bench.store
"""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

from bench.common import peak_megabytes, publish, seconds, table, timed
from gpa import NUMERICS, study
from gpa.study.execution.manifest import describe
from gpa.study.execution.one_run import execute, head
from gpa.study.execution.store import Writer

LARGE: dict[str, Any] = {
    "suite": "soco",
    "dims": 50,
    "methods": "gpals-de,degpa,de,shade",
    "runs": 1316,
}


def sweep_afresh(workers: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        study.sweep(out=folder, suite="soco", dims=100, methods="gpals-de", workers=workers)


def two_unrelated_sweeps() -> None:
    """The most that this machine's cores can give, since they may share their arithmetic."""
    with ProcessPoolExecutor(2) as pool:
        list(pool.map(sweep_afresh, [1, 1]))


def fill(folder: Path) -> int:
    """One real run of each method on each problem stands in for all of its runs."""
    large = study.Study(**LARGE)
    with Writer(folder, describe(large, NUMERICS)) as writer:
        for entry, case in large.pairs():
            record, details = execute(large.unit(entry, case, 0, NUMERICS))
            for run in range(case.runs):
                writer.add(record | head(large.unit(entry, case, run, NUMERICS)), details)
            writer.commit()
    return len(large)


def main() -> None:
    sweeps = {str(count): partial(sweep_afresh, count) for count in (1, 2)}
    times = timed({**sweeps, "apart": two_unrelated_sweeps}, repeats=1)
    rows = [
        ["speed-up of 2 workers, GPALS-DE on SOCO at n = 100", f"{times['1'] / times['2']:.2f}"],
        ["that of two unrelated 1-worker sweeps at once", f"{2 * times['1'] / times['apart']:.2f}"],
    ]
    with tempfile.TemporaryDirectory() as folder:
        runs = fill(Path(folder))
        size = sum(path.stat().st_size for path in Path(folder).iterdir())
        resume = seconds(lambda: study.sweep(out=folder, **LARGE))
        peak = peak_megabytes(f"import gpa; gpa.study.report({folder!r})")
    rows += [
        [f"size of a folder of {runs:,} runs at n = 50", f"{size / 1e6:.0f} MB"],
        ["time to find that it lacks nothing", f"{resume:.1f} s"],
        ["peak memory of its report", f"{peak:.0f} MB"],
    ]
    publish("speed.md", "scale", table(["", "measured"], rows))


if __name__ == "__main__":
    main()
