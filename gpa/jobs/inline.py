"""Running tasks in the calling thread. The workers of `gpa.parallel` build on this."""

import math
import time
from collections.abc import Sequence

from gpa.jobs.harvest import Keeper
from gpa.jobs.task import Task
from gpa.problems.objective import Objective


class Workers:
    """Runs tasks in the calling thread."""

    def __init__(self, objective: Objective) -> None:
        self.objective = objective
        self.deadline = math.inf  # by time.monotonic: no evaluation is to be started after it
        self.record: Keeper | None = None  # only for shared workers

    def advance(self, tasks: Sequence[Task], seconds: float, generations: int) -> None:
        """Makes some progress: returns after about `seconds`, and gives no task more than
        `generations`. Which tasks move, and how far, has no bearing on any result."""
        if len(tasks) == 1:
            tasks[0].run(self.objective, seconds, generations)
            return
        deadline = time.monotonic() + seconds
        for task in tasks:
            task.run(self.objective, deadline - time.monotonic(), generations)
            if not task.wants_more():
                task.rest()
            elif task.can_run():
                return
            if time.monotonic() > deadline:
                return

    def close(self, failed: bool) -> None:
        """Stops whatever was started."""
