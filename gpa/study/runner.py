"""Running a sweep: in line, on this machine's cores, or on a launcher's MPI ranks."""

import os
import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import closing, nullcontext
from pathlib import Path
from typing import Any

from gpa.parallel import mpi, worker_count
from gpa.parallel.pools import pickled
from gpa.parallel.processes import process_pool
from gpa.parallel.signals import SignalGuard, interruptibly
from gpa.run.progress import progress_bar
from gpa.study.execute import Outcome, estimate, execute, execute_pickled, head
from gpa.study.results import Results, load
from gpa.study.spec import Study, Unit
from gpa.study.store import Writer
from gpa.study.study_file import read_study

COMMIT_EVERY = 0.5  # seconds
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

# Yields each finished run, and None now and then while waiting.
Source = Generator[tuple[Unit, Outcome] | None, None, None]


def sweep(
    study: Study | str | os.PathLike[str] | None = None,
    *,
    out: str | os.PathLike[str],
    workers: int = -1,
    comm: Any = None,
    progress: bool = False,
    **description: Any,
) -> Results:
    """Does the runs of a study that the folder `out` still lacks, and returns all that it holds.

    The study is a `Study`, a TOML file, or `Study`'s arguments given here. `workers` is a number
    of processes; -1 uses all cores. Under an MPI launcher, or given `comm`, every rank makes this
    call: rank 0 stores, and the others compute.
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

    if comm is None and mpi.launched()[0] > 1:
        comm = mpi.world()
    if comm is not None:
        mpi.check_communicator(comm)
    if comm is None or comm.size == 1:
        count = worker_count(workers)
        _fill(folder, prepare(), progress, lambda units: _locally(units, count))
    else:
        # Every rank reads the study, so that each has imported the user's files.
        checked, _ = mpi.all_or_nothing(comm, prepare, len)
        mpi.all_or_nothing(comm, lambda: _on_ranks(comm, folder, checked, progress), bool)
    return load(folder)


def _fill(
    folder: Path, study: Study, progress: bool, source: Callable[[list[Unit]], Source]
) -> None:
    with SignalGuard(active=True) as guard, Writer(folder, study) as writer:
        pairs = sorted(study.pairs(), key=lambda pair: -estimate(*pair))
        units = [
            study.unit(entry, case, run)
            for entry, case in pairs
            for run in range(case.runs)
            if (entry.label, *case.key, run) not in writer.done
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


def _locally(units: Sequence[Unit], count: int) -> Source:
    if count == 1:
        yield from ((unit, interruptibly(execute, unit)) for unit in units)
        return
    waiting, suspects = deque(units), deque[Unit]()
    while waiting or suspects:
        # After a worker has died, the runs it may have held go one at a time, to find the cause.
        queue, window = (suspects, 1) if suspects else (waiting, 4 * count)
        pool, clean = process_pool(min(count, window, len(queue)), env=_ONE_THREAD), False
        flying: dict[Future[Outcome], Unit] = {}
        try:
            yield from _through(pool, queue, window, flying)
            clean = True
        except BrokenExecutor as error:
            if window > 1:
                suspects.extend(flying.values())
            else:
                for unit in flying.values():
                    yield unit, (head(unit) | {"failure": f"its worker process died: {error}"}, b"")
        finally:
            pool.shutdown(kill_workers=not clean)


def _through(
    pool: Any, queue: deque[Unit], window: int, flying: dict[Future[Outcome], Unit]
) -> Source:
    packed: dict[int, bytes] = {}
    for unit in queue:
        for part, what in (
            (unit.entry, f"the method {unit.entry.label}"),
            (unit.case, "a problem"),
        ):
            if id(part) not in packed:
                packed[id(part)] = pickled(part, what)
    while queue or flying:
        while queue and len(flying) < window:
            entry, case, run, seed = queue[0]
            future = pool.submit(execute_pickled, packed[id(entry)], packed[id(case)], run, seed)
            flying[future] = queue.popleft()
        finished, _ = wait(flying, timeout=0.2, return_when=FIRST_COMPLETED)
        for future in finished:
            outcome = future.result()
            yield flying.pop(future), outcome
        yield None


def _on_ranks(comm: Any, folder: Path, study: Study, progress: bool) -> None:
    # Under the guard a signal ends a rank's run, but never its service to rank 0.
    with SignalGuard(active=comm.rank > 0), mpi.executor(comm) as pool:
        if pool is not None:
            _fill(
                folder,
                study,
                progress,
                lambda units: _through(pool, deque(units), comm.size - 1, {}),
            )
