"""Running a sweep: in line, on this machine's cores, or on a launcher's MPI ranks."""

import os
import time
from collections.abc import Callable
from contextlib import closing, nullcontext
from functools import partial
from pathlib import Path
from typing import Any

from gpa.jobs.signals import SignalGuard
from gpa.parallel import mpi, worker_count
from gpa.parallel.relay import workers_by_rank
from gpa.parallel.team import team_of
from gpa.run.progress import progress_bar
from gpa.study.definition.effort import estimate
from gpa.study.definition.shards import Shard, as_shard, portions
from gpa.study.definition.study import Study, Unit
from gpa.study.definition.study_file import read_study
from gpa.study.execution.manifest import describe, describe_shard, numerics_for
from gpa.study.execution.places import Source, in_line, in_processes, on_crew, relay_of
from gpa.study.execution.records import Identity, Manifest
from gpa.study.execution.results import Results
from gpa.study.execution.store import Writer

COMMIT_EVERY = 0.5  # seconds


def sweep(
    study: Study | str | os.PathLike[str] | None = None,
    *,
    out: str | os.PathLike[str],
    workers: int | None = None,
    shard: str | tuple[int, int] | None = None,
    comm: Any = None,
    progress: bool = False,
    accept_changes: bool = False,
    **description: Any,
) -> Results:
    """Does the runs of a study that the folder `out` still lacks, and returns all that it holds.

    The study is a `Study`, a TOML file, or `Study`'s arguments given here. `workers` is a number
    of processes; -1, like the default, uses all cores. `shard="2/8"` does only the second of eight
    equal shares, for `merge` to join later. A folder whose runs were made with other code is
    refused, unless `accept_changes` says that the change leaves the results as they were.

    Under an MPI launcher, or given `comm`, every rank makes this call. `workers` then counts for
    each rank and is 1 by default. Rank 0 gives up one of its workers to store the runs, and is the
    only rank that needs the folder.
    """
    folder = Path(out).expanduser().resolve()

    def prepare() -> Study:
        if study is None:
            return Study(**description)
        if not isinstance(study, Study):
            return read_study(study, **description)
        if description:
            raise TypeError(f"give a Study or its arguments, not both: {', '.join(description)}")
        return study

    def results(checked: Study, manifest: Manifest) -> Results:
        found = Results(folder, manifest)
        found.swept = checked
        return found

    fill = partial(_fill, folder, progress=progress, accept_changes=accept_changes)
    comm = mpi.world_if_launched() if comm is None else comm
    if not mpi.among_ranks(comm):
        count, part, checked = (
            worker_count(-1 if workers is None else workers),
            as_shard(shard),
            prepare(),
        )
        source = in_line if count == 1 else partial(in_processes, checked, count)
        with SignalGuard(active=True) as guard:
            return results(checked, fill(checked, part, source, count, guard))
    with team_of(comm) as team:
        # Every rank reads the study, so that each has imported the user's files.
        part, checked = team.each(lambda: (as_shard(shard), prepare()))
        with relay_of(team, checked, workers_by_rank(team, workers)) as relay:
            if team.rank:
                return results(checked, team.follow(relay.serve))
            source = partial(on_crew, checked, relay)
            job = partial(fill, checked, part, source, relay.members, team.guard)
            return results(checked, team.lead(job))


def _fill(
    folder: Path,
    study: Study,
    shard: Shard,
    source: Callable[[list[Unit]], Source],
    workers: int,
    guard: SignalGuard,
    progress: bool,
    accept_changes: bool,
) -> Manifest:
    """Returns the folder's manifest."""
    share, numerics = portions(study, shard), numerics_for(study, folder)
    described = describe(study, numerics) | describe_shard(shard, share)
    with Writer(folder, described, workers, accept_changes) as writer:
        units = [
            study.unit(entry, case, run, numerics)
            for entry, case, runs in share
            for run in runs
            if Identity(entry.label, case.key, run) not in writer.done
        ]
        layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}, {remaining} left"
        total = sum(estimate(unit.entry, unit.case) for unit in units) * (1 + 1e-9)
        bar = (
            progress_bar(total=total, bar_format=layout, smoothing=0)
            if progress and units
            else None
        )
        committed, done = time.monotonic(), 0
        with nullcontext() if bar is None else bar, closing(source(units)) as outcomes:
            for finished in outcomes:
                if finished is not None:
                    writer.add(*finished[1])
                    done += 1
                if finished is not None and bar is not None:
                    bar.set_description_str(f"{done:,} of {len(units):,} runs", refresh=False)
                    bar.update(estimate(finished[0].entry, finished[0].case))
                if time.monotonic() - committed >= COMMIT_EVERY:
                    writer.commit()
                    committed = time.monotonic()
                guard.check()
    return writer.manifest
