"""Where jobs run, if not in line: threads, processes, a user's executor, or MPI ranks.

A *runner* runs the tasks of one run. A *pool* is a set of workers that answer orders, for a runner
or for a sweep.
"""

from typing import TYPE_CHECKING, Any

from gpa._util import checks
from gpa.parallel.launcher import core_count

if TYPE_CHECKING:  # the command line reports errors through this package, the core's among them
    from gpa.jobs.task import Runner
    from gpa.problems.objective import Objective

MAX_WORKERS = 1024


def worker_count(workers: Any) -> int:
    count = checks.integer("workers", workers, -1, MAX_WORKERS)
    if count == 0:
        raise ValueError("workers must be at least 1, or -1 for all cores; got 0")
    return core_count() if count == -1 else count


def local_runner(
    workers: Any, objective: "Objective", timeout: float | None, in_pieces: bool
) -> "Runner":
    """What the option `workers` stands for. Nothing is started until it is needed. A run that is
    recorded or asynchronous needs its results `in_pieces`, even from one worker."""
    if hasattr(workers, "submit") or hasattr(workers, "map") or callable(workers):
        from gpa.parallel.borrowed import ExecutorRunner

        if timeout is not None:
            raise ValueError(
                "timeout cannot end an evaluation in your own executor or map; give workers as a "
                "number, or leave timeout out"
            )
        return ExecutorRunner(objective, workers, core_count())
    count = 1 if workers is None else worker_count(workers)
    if count == 1 and timeout is None:
        from gpa.jobs.task import Runner
        from gpa.parallel.spreading import SpreadingRunner

        return (SpreadingRunner if in_pieces else Runner)(objective)
    from gpa.parallel.executors import ThreadRunner
    from gpa.parallel.processes.runner import ProcessRunner, pool_for

    if objective.needs_no_gil and timeout is None:
        return ThreadRunner(objective, count)
    return ProcessRunner(objective, pool_for(objective, count, timeout), timeout)
