"""The model's lane in an asynchronous run. It has no generations, so it never waits."""

from gpa._core import word
from gpa._util.types import Array
from gpa.engines.model import Model
from gpa.jobs.lane import Lane, Place, score_of
from gpa.problems.evaluated import Evaluated
from gpa.problems.variables.warp import Warp

# The trust region shrinks half as fast with CROWD × (n + CROWD_FROM) points pending, since points
# that fail together say less than as many in a row.
CROWD, CROWD_FROM = 0.5, 4
# Most points keep away from the pending ones. One goes straight for the model's lowest place after
# each gain, and otherwise once so many results for each pending point have arrived.
LEADING = 1


class ModelLane(Lane):
    """A place has the number of the point, and 1 if that is in the trust region."""

    population: Model
    missing = 0
    _OPEN = "_crowd", "_since_lead"

    def _open(self) -> None:
        self._crowd = 0  # the points that were pending at the last offer
        self._since_lead = self.job.evaluations  # results

    @property
    def is_over(self) -> bool:
        return self._has_had_enough() or self.population.has_ended

    @property
    def has_offer(self) -> bool:
        return not self.is_over

    def _own(self, points: Array) -> Array:
        points, warp = self.variables.to_search(points.copy()), self.job.warp
        return warp.inverse(points) if isinstance(warp, Warp) else points

    def offer(self, pending: Array) -> tuple[Place, Array]:
        self._crowd, self._generations = len(pending), self._generations + 1
        if self._since_lead >= LEADING * len(pending):
            self._since_lead, pending = 0, pending[:0]
        key = word(self.job.key, self._generations)
        point, is_near = self.population.propose_one(self._own(pending), key)
        return (self._generations, int(is_near)), self._to_user(point)[0]

    def awaits(self, place: Place) -> bool:
        return True

    def take_back(self, place: Place) -> None:
        """It keeps no account of what it has offered."""

    def take(self, place: Place, point: Array, evaluated: Evaluated | None, paid: bool) -> None:
        self._count(evaluated, paid)
        if evaluated is not None:
            self.learn(point, evaluated, bool(place[1]))

    def learn(self, point: Array, evaluated: Evaluated, is_near: bool = False) -> None:
        assert self.job.widths is not None
        score, own = score_of(evaluated), self._own(point[None])
        self._since_lead += self._crowd if score < self.population.scores[0] else 1
        weight = is_near / (1 + self._crowd / (CROWD * (own.size + CROWD_FROM)))
        self.population.learn(own, score, evaluated.outputs(self.job.widths), weight)
