"""The evaluations that some runs end with, after their search has stopped."""

from abc import abstractmethod
from collections.abc import Sequence

from gpa._core import Tally
from gpa._util.types import Array
from gpa.adaptation.controller import BaseController, Cycle, State, Steps
from gpa.engines.sample import Sample
from gpa.jobs.job import Job
from gpa.problems.variables.coordinates import Variables


class Ending(BaseController):
    """One cycle, which spends exactly the evaluations that it is given."""

    def __init__(self, variables: Variables) -> None:
        self.variables = variables

    @abstractmethod
    def reserve(self, budget: int) -> int:
        """The evaluations that are set aside for it."""

    @abstractmethod
    def share(self, spent: int, budget: int) -> int:
        """Those that it gets if the search has stopped early."""

    @abstractmethod
    def open(self, members: Sequence[tuple[Array, Array]], tally: Tally, count: int) -> State:
        """Its state, from the points and scores of the search's last populations."""

    def covariance(self, state: State, last: Sample, cycle: Cycle) -> Array | None:
        """A fit's, if the ending works that out by itself, as that of an older numerics does."""
        return None

    def _evaluate(self, points: Array, cycle: Cycle) -> Steps[Sample]:
        [sample] = yield [Job(Sample(points), {}, 1, 0, widths=cycle.widths)]
        assert isinstance(sample, Sample)
        return sample
