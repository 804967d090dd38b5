"""The evaluations that some runs end with, after their search has stopped."""

from abc import abstractmethod
from collections.abc import Sequence

from gpa._core import Tally
from gpa._types import Array, Stored
from gpa.adaptation.controller import Controller, Cycle, State, Steps
from gpa.engines.sample import Sample, SampleEngine
from gpa.jobs.job import Job
from gpa.problems.box import Box
from gpa.problems.variables import Variables


class Ending(Controller):
    """One cycle, which spends exactly the evaluations that it is given."""

    def __init__(self, variables: Variables) -> None:
        self.variables, self._engine = variables, SampleEngine()
        self.engines = {self._engine.name: self._engine}

    @abstractmethod
    def reserve(self, budget: int) -> int:
        """The evaluations that are set aside for it."""

    @abstractmethod
    def share(self, spent: int, budget: int) -> int:
        """Those that it gets if the search has stopped early."""

    @abstractmethod
    def open(self, members: Sequence[tuple[Array, Array]], tally: Tally, count: int) -> State:
        """Its state, from the points and scores of the search's last populations."""

    def first_size(self, dim: int, budget: int) -> int:
        return 1

    def check_size(self, name: str, size: int) -> None:
        """It has no start points."""

    def describe(self) -> Stored:
        return {}

    def begin(self, points: Array, box: Box, budget: int) -> State:
        raise NotImplementedError("an ending is begun by `open`")

    def _evaluate(self, points: Array, cycle: Cycle) -> Steps[Sample]:
        [sample] = yield [Job(Sample(self._engine, points), {}, 1, 0, widths=cycle.widths)]
        assert isinstance(sample, Sample)
        return sample
