import math

import numpy as np
import pytest
from helpers import BOX, bowl

import gpa
from gpa._core import Tally
from gpa.engines import DEEngine
from gpa.jobs.job import Job
from gpa.jobs.task import Task
from gpa.problems.evaluated import Evaluated
from gpa.problems.variables.box import Box
from gpa.problems.variables.coordinates import Variables

ENGINE = DEEngine(pop_size=6)


def fresh_task():
    box = Box(BOX)
    population = ENGINE.populate(np.linspace(-4, 4, 24).reshape(6, 4), box, 99)
    task = Task(
        Job(population, ENGINE.defaults(), 5, key=7), Tally(4), Variables(box), -math.inf, 99
    )
    task.cap = 99
    return task


def finish(task, at_once, sending):
    while task.can_run():
        points = task.ask()
        task.tell(points, Evaluated(np.array([bowl(x) for x in points[:at_once]])))
        if sending:
            task = Task.load(task.dump(), {ENGINE.name: ENGINE}, task.variables)
    return task.population.points.tolist(), task.tally.history.tolist(), task.tally.evaluations


@pytest.mark.parametrize("at_once", [1, 4])
def test_a_job_may_pause_and_travel_between_any_two_evaluations(at_once):
    whole = finish(fresh_task(), 6, False)
    assert whole[2] == 30
    assert finish(fresh_task(), at_once, True) == whole


def test_a_job_leaves_its_first_population_alone():
    task = fresh_task()
    before = task.job.population.points.tolist()
    assert finish(task, 6, False)[0] != before == task.job.population.points.tolist()


def test_a_task_gets_to_its_cap_with_no_time_to_spare(tmp_path):
    steps = iter(range(200))
    run = Task.run

    def counted(*arguments):
        next(steps)
        run(*arguments)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Task, "run", counted)
        options = {"max_evals": 12, "checkpoint": tmp_path / "c", "checkpoint_every": 0}
        assert gpa.DE(pop_size=5).minimize(bowl, [(0, 1)], seed=1, **options).nfev == 12
