"""Running a sweep: in line, on this machine's cores, or on a launcher's MPI ranks."""

import math
import os
import time
import warnings
from collections.abc import Callable, Mapping
from contextlib import closing, nullcontext
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gpa._system.signals import SignalGuard
from gpa._util.docstrings import spell_out
from gpa._util.errors import Notice
from gpa._util.extras import progress_bar
from gpa._util.text import counted
from gpa.parallel import mpi, worker_count
from gpa.parallel.mpi.cluster import workers_by_rank
from gpa.parallel.mpi.ranks import rank_pool
from gpa.storage.retrying import Retrying
from gpa.study.definition.problems import Case, Key
from gpa.study.definition.shards import Shard, as_shard, estimate, portions
from gpa.study.definition.study import Description, Study, Unit
from gpa.study.definition.study_file import read_study
from gpa.study.execution.manifest import Manifest, describe, describe_shard, numerics_for
from gpa.study.execution.places import Source, cluster_of, in_line, in_processes, on_pool
from gpa.study.execution.results import Results
from gpa.study.execution.store import DETAILS, Identity, StoredRun, Writer, identity_of

if TYPE_CHECKING:
    from typing_extensions import Unpack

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
    retry_failed: bool = False,
    **description: "Unpack[Description]",
) -> Results:
    """Does the runs of a study that a folder still lacks.

    Repeat the call to resume it, or to add methods, problems or runs. Under an MPI launcher, every
    rank must make this call. Rank 0 then stores the runs, and only it needs the folder.

    Parameters
    ----------
    study : Study or path, optional
        The study, or a TOML file that describes it.
    out : path
        The folder for the results.
    workers : int, optional
        The number of processes. The default, like -1, is one for each core. Under MPI it counts
        for each rank and is 1 by default, and rank 0 has one fewer.
    shard : str, optional
        With "2/8", only the second of eight equal shares is done. `merge` joins their folders.
    comm : mpi4py communicator, optional
        The ranks that share the runs. Under a launcher, the default is all of them.
    progress : bool
        Shows a progress bar.
    accept_changes : bool
        A folder whose runs were made with other code is refused, unless this says that the change
        leaves the results as they were.
    retry_failed : bool
        Does again every run in which an evaluation failed, as under ``on_error="worst"``.
    **description
        The arguments of `Study`, if `study` is not one. They override those of a file.

    Returns
    -------
    Results
        All that the folder holds.

    Examples
    --------
    >>> from gpa import study
    >>> results = study.sweep(
    ...     out="results", suite="soco", dims=8, functions=1, methods="de,pso", runs=2, workers=1
    ... )
    >>> len(results)
    4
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

    fill = partial(
        _fill, folder, progress=progress, accept_changes=accept_changes, retry_failed=retry_failed
    )
    comm = mpi.world_if_launched() if comm is None else comm
    if not mpi.among_ranks(comm):
        count = worker_count(-1 if workers is None else workers)
        part = as_shard(shard)
        checked = prepare()
        source = in_line if count == 1 else partial(in_processes, checked, count)
        with SignalGuard(active=True) as guard:
            return results(checked, fill(checked, part, source, count, guard))
    with rank_pool(comm) as ranks:
        # Every rank reads the study, so that each has imported the user's files.
        part, checked = ranks.each(lambda: (as_shard(shard), prepare()))
        with cluster_of(ranks, checked, workers_by_rank(ranks, workers)) as cluster:
            if ranks.rank:
                return results(checked, ranks.follow(cluster.serve))
            source = partial(on_pool, checked, cluster)
            job = partial(fill, checked, part, source, cluster.workers, ranks.guard)
            return results(checked, ranks.lead(job))


spell_out(sweep, "**description", Study)


def _with_timeout(record: StoredRun, case: Case) -> StoredRun:
    timeout = case.options.get("timeout", math.inf)
    may_have_hit = record.get("nfail") and record["seconds"] >= timeout
    return record | {"timeout": float(f"{timeout:g}")} if may_have_hit else record


def _is_wanted_again(cases: Mapping[Key, Case], retry_failed: bool, record: StoredRun) -> bool:
    if not record.get("nfail") or (case := cases.get(identity_of(record).key)) is None:
        return False
    everything = retry_failed or case.options.get("retry_failed", False)
    retrying = Retrying(everything, case.options.get("timeout", math.inf))
    return retrying.covers(record.get("timeout", math.inf))


def _fill(
    folder: Path,
    study: Study,
    shard: Shard,
    source: Callable[[list[Unit]], Source],
    workers: int,
    guard: SignalGuard,
    progress: bool,
    accept_changes: bool,
    retry_failed: bool,
) -> Manifest:
    """Returns the folder's manifest."""
    share, numerics = portions(study, shard), numerics_for(study, folder)
    described = describe(study, numerics) | describe_shard(shard, share)
    again = partial(_is_wanted_again, {case.key: case for case in study.cases}, retry_failed)
    with Writer(folder, described, workers, accept_changes, again) as writer:
        if writer.damaged:
            warnings.warn(
                f"{folder / DETAILS} is damaged or cut short, and lacks "
                f"{counted(len(writer.damaged), 'run')}. Those of this study are done again",
                Notice,
                stacklevel=3,
            )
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
                    unit, (record, details) = finished
                    writer.add(_with_timeout(record, unit.case), details)
                    done += 1
                if finished is not None and bar is not None:
                    bar.set_description_str(f"{done:,} of {len(units):,} runs", refresh=False)
                    bar.update(estimate(finished[0].entry, finished[0].case))
                if time.monotonic() - committed >= COMMIT_EVERY:
                    writer.commit()
                    committed = time.monotonic()
                guard.check()
    return writer.manifest
