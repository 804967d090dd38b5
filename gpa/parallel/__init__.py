"""Where jobs run, if not in line: threads, processes, a user's executor, or MPI ranks."""

from typing import TYPE_CHECKING, Any

from gpa import _checks
from gpa.parallel.launcher import core_count

if TYPE_CHECKING:  # the command line reports errors through this package, the core's among them
    from gpa.jobs.inline import Workers
    from gpa.problems.objective import Objective

MAX_WORKERS = 1024


def worker_count(workers: Any) -> int:
    count = _checks.integer("workers", workers, -1, MAX_WORKERS)
    if count == 0:
        raise ValueError("workers must be at least 1, or -1 for all cores; got 0")
    return core_count() if count == -1 else count


def local_workers(
    workers: Any, objective: "Objective", timeout: float | None, recording: bool
) -> "Workers":
    """What the option `workers` stands for. Nothing is started until it is needed."""
    if hasattr(workers, "submit") or hasattr(workers, "map") or callable(workers):
        from gpa.parallel.pools import BorrowedPool

        if timeout is not None:
            raise ValueError(
                "timeout cannot end an evaluation in your own executor or map; give workers as a "
                "number, or leave timeout out"
            )
        return BorrowedPool(objective, workers, core_count())
    count = 1 if workers is None else worker_count(workers)
    if count == 1 and timeout is None:
        from gpa.jobs.inline import Workers
        from gpa.parallel.workers import Alone

        return (Alone if recording else Workers)(objective)
    from gpa.parallel.processes import Processes, children_for
    from gpa.parallel.threads import Threads

    if objective.needs_no_gil and timeout is None:
        return Threads(objective, count)
    return Processes(objective, children_for(objective, count, timeout), timeout)
