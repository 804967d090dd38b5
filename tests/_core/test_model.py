"""The model's proposals, whatever it is given to learn from."""

import numpy as np
import pytest

from gpa import _core
from gpa.engines.model import CENTRE, DESIGN, RADIUS, SEEN

NO_LIMITS = np.empty((2, 0))


def quadratic(x):
    return ((x - 0.7) ** 2).sum(axis=1) + (x[:, 0] - x[:, -1]) ** 2


class Search:
    """The model alone, from the middle of a box."""

    def __init__(self, function, bounds, whole=False, limits=NO_LIMITS):
        lower, upper = np.array(bounds, float).T
        self.function, self.limits, self.whole = function, limits, np.resize(whole, len(lower))
        self.frame = np.array([lower, upper, np.where(upper > lower, upper - lower, 1), self.whole])
        self.state = _core.new_model(len(lower))
        self.state[[SEEN, CENTRE, RADIUS, DESIGN]] = 1, 0, 0.13, 4 + len(lower)
        middle = (lower + upper) / 2
        self.points = np.where(self.whole, np.rint(middle), middle)[None]

    def evidence(self, pending=0):
        known = self.points[: len(self.points) - pending]
        outputs = np.reshape(self.function(known), (len(known), -1)).astype(float)
        low, high = self.limits
        values = outputs[:, 1 : 1 + len(low)]
        violations = (np.maximum(low - values, 0) + np.maximum(values - high, 0)).sum(axis=1)
        return self.points, _core.scores(outputs[:, 0].copy(), violations), outputs

    def proposal(self, wanted, key, pending=0):
        given = *self.evidence(pending), self.frame, self.limits
        return _core.propose(self.state, *given, wanted, key)

    def run(self, count, batch=1, lag=0, seed=0):
        while len(self.points) < count:
            pending = min(lag, len(self.points) - 1)
            self.state, points = self.proposal(batch, 1000 * seed + len(self.points), pending)
            assert points.shape == (batch, self.points.shape[1])
            self.points = np.vstack([self.points, points])
        return self

    def check(self):
        """NaN fails the comparisons too."""
        assert ((self.points >= self.frame[0]) & (self.points <= self.frame[1])).all()
        assert (self.points == np.rint(self.points))[:, self.whole].all()
        assert len(np.unique(self.points, axis=0)) == len(self.points)

    @property
    def best(self):
        return self.evidence()[1].min()


def beyond(value):
    return lambda x: np.where(x[:, 0] > 0.3, value, quadratic(x))


VALUES = {
    "smooth": quadratic,
    "a slope": lambda x: x.sum(axis=1),
    "constant": lambda x: np.full(len(x), 5.0),
    "zero": lambda x: np.zeros(len(x)),
    "steps": lambda x: np.floor(quadratic(x)),
    "some NaN": beyond(np.nan),
    "some inf": beyond(np.inf),
    "some -inf": beyond(-np.inf),
    "some 1e300": beyond(1e300),
    "all NaN": lambda x: np.full(len(x), np.nan),
    "all inf": lambda x: np.full(len(x), np.inf),
    "huge": lambda x: 1e300 * (quadratic(x) - 20),
    "tiny": lambda x: 1e-300 * quadratic(x),
}
BOXES = {
    "three variables": ([(-2, 3)] * 3, False),
    "one variable": ([(-2, 3)], False),
    "a fixed variable": ([(-2, 3), (1, 1), (-2, 3)], False),
    "some integers": ([(-2, 3)] * 3, [False, True, True]),
    "only integers": ([(-9, 9)] * 3, True),
}
WAYS = [(1, 0), (8, 0), (1, 4), (3, 5)]  # the batch, and the points that are pending


@pytest.mark.parametrize("box", BOXES)
@pytest.mark.parametrize("values", VALUES)
def test_points_are_inside_new_and_whole(values, box):
    for batch, lag in WAYS:
        Search(VALUES[values], *BOXES[box]).run(25, batch, lag).check()


@pytest.mark.parametrize(("batch", "lag"), WAYS)
def test_it_finds_the_bottom_of_a_quadratic(batch, lag):
    ends = [Search(quadratic, [(-2, 3)] * 3).run(56, batch, lag, seed).best for seed in range(3)]
    assert np.median(ends) < 1e-3


def test_it_follows_a_constraint():
    def limited(x):
        return np.c_[((x - 1) ** 2).sum(axis=1), x.sum(axis=1)]

    limits = np.array([[-np.inf], [0]])
    searches = [Search(limited, [(-2, 3)] * 3, limits=limits).run(50, seed=s) for s in range(3)]
    assert 3 <= np.median([search.best for search in searches]) < 3.05


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e300, 0])
@pytest.mark.parametrize("constraints", [0, 2])
def test_odd_constraint_values_and_residuals(constraints, value):
    def outputs(x):
        return np.c_[quadratic(x), np.where(x[:, :1] > 0.6, value, x - 0.7), x[:, 0] - x[:, -1]]

    limits = np.array([[-1, 0.25], [1, 0.25]])[:, :constraints]
    for batch, lag in WAYS:
        Search(outputs, [(-2, 3)] * 3, limits=limits).run(25, batch, lag).check()


def test_a_pending_point_is_not_proposed_again_even_for_the_same_key():
    search = Search(quadratic, [(-2, 3)] * 3).run(20)
    for pending in range(6):
        search.points = np.vstack([search.points, search.proposal(1, 7, pending)[1]])
    search.check()


def test_a_proposal_depends_only_on_its_arguments():
    search = Search(quadratic, [(-2, 3)] * 3).run(20)
    before = search.state.copy()
    first, other, again = (search.proposal(8, key) for key in (1, 2, 1))
    assert [part.tobytes() for part in first] == [part.tobytes() for part in again]
    assert (first[1] != other[1]).any() and (search.state == before).all()


def test_arrays_that_do_not_fit_are_refused():
    search = Search(quadratic, [(-2, 3)] * 3).run(9)
    points, scores, outputs = search.evidence()
    state, frame = search.state, search.frame
    for given in (
        (state[:-1], points, scores, outputs, frame, NO_LIMITS),
        (state, points[:5], scores, outputs, frame, NO_LIMITS),
        (state, points, scores[:5], outputs, frame, NO_LIMITS),
        (state, points[:2], scores[:2], outputs[:2], frame, NO_LIMITS),
        (state, points, scores, outputs, frame[:, :2], NO_LIMITS),
        (state, points, scores, outputs, frame, np.zeros((2, 1))),
    ):
        with pytest.raises(ValueError):
            _core.propose(*given, 1, 0)
