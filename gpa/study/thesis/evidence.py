"""The runs behind one of the thesis's results at one dimension, counted as the thesis counts."""

from collections.abc import Mapping, Sequence

from gpa._util.types import Stored
from gpa.study.definition.problems import Key
from gpa.study.execution.results import Results
from gpa.study.reporting import statistics
from gpa.study.reporting.blocks import Block
from gpa.study.reporting.statistics import Standing
from gpa.study.thesis.published import thesis_means
from gpa.suites import FLOOR


class Evidence:
    """Algorithms go by the thesis's names here. `labels` has the folder's for those that ran.
    `floor` is what the rank-sum tests take as the least error."""

    def __init__(
        self,
        results: Results,
        suite: str,
        dim: int,
        labels: Mapping[str, str],
        functions: Sequence[int],
        floor: float,
    ) -> None:
        self.labels, self.dim, self.floor = labels, dim, floor
        self.keys: list[Key] = [(suite, function, dim) for function in functions]
        picked = results, suite, dim, list(labels.values()), list(functions)
        self.block = Block(*picked)
        self._tested = self.block if floor == FLOOR else Block(*picked, floor=floor)

    def standing(self, algorithm: str, rival: str) -> Standing:
        return self._tested.standing(self.labels[algorithm], self.labels[rival])

    def time_standing(self, algorithm: str, rival: str) -> Standing:
        return self.block.time_standing(self.labels[algorithm], self.labels[rival])

    def our_means(self, algorithm: str) -> dict[Key, float]:
        label, means = self.labels[algorithm], self.block.means
        return {key: means[label, key] for key in self.keys if (label, key) in means}

    def by_means(self, means: Mapping[Key, float], rival: str) -> Standing:
        """On how many problems these means are lower than the rival's published ones, higher, and
        equal. With the floor of 1e-8, the thesis's own means give its Tables 3.2 and 3.4."""
        theirs = thesis_means().get(rival, {})
        both = (key for key in means if key in theirs)
        return Standing.of(statistics.against_published(means[key], theirs[key]) for key in both)

    def trajectories(self, algorithm: str) -> dict[Key, list[Stored]]:
        """Of the first run on each problem."""
        results, label = self.block.results, self.labels[algorithm]
        return {
            key: results.details(results.groups[label, key][0])["trajectory"]
            for key in self.our_means(algorithm)
        }
