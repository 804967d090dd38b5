"""A model of all known evaluations, for a problem that has unordered choices.

It is a Gaussian process. Two values of a choice are as far apart as any other two, and how far that
is, it learns for each choice, as it learns a length for each other variable. Its covariance adds
what each value does by itself, what the other variables do under all values, and what they do only
together, as in Ru and others' CoCaBO (ICML 2020).
"""

from typing import Any, NamedTuple

import numpy as np

from gpa._core import INFEASIBLE, apply, inverse_factor, multiply, sample, word
from gpa._util.types import Array
from gpa.engines.model import AVERAGES, CENTRE, DESIGN, NEAR, SEEN, Known, Model, ModelEngine

# The numbers here were fitted on `python -m bench.mixed`, with other seeds.
MOST_POINTS, BEST_POINTS = 160, 100  # that it is fitted to; the others are the latest
SHARED_FROM = 60  # known points, for each of which a fit serves one more proposal
# The means of the priors, and their strengths: for the weights of the covariance's parts, which are
# together, shared, alone and noise, and for the squared distances across a choice and a range.
PARTS, PART_PRIOR = (0.6, 0.3, 0.3, 1e-3), (0.3, 0.3, 0.3, 0.05)
ACROSS_CHOICE, ACROSS_RANGE, LENGTH_PRIOR = 1.5, 8.0, 0.7
LESSONS, FIRST_LESSONS, LEEWAY = 1, 8, 9  # for each proposal; how far a logarithm may go
FASTER, SLOWER, LEAST_STEP, MOST_STEP = 1.3, 0.5, 0.05, 0.6
CANDIDATES, ROUNDS, PARENTS = 120, 3, 6  # the best candidates of a round breed those of the next
RANDOM = 0.25  # the share of the first round that has nothing to do with good points
MOVES = 0.003, 0.4  # the shortest and the longest deviation of a move, in units
MOST_HOPE = 4  # deviations, of which a share is drawn for each point
DEPTH = 1.0  # of the floor from which values are taken by ratio, in typical distances from the best
FEWEST_APART = 1e-3  # in units
LEARNT = NEAR + 1  # where the logarithms begin in the state. Their steps follow, and then a point.


def _each(function: Any, x: Array) -> Array:
    return apply(function, x).reshape(x.shape)


def _row_sums(block: Array) -> Array:
    return multiply(block, np.ones((block.shape[1], 1)))[:, 0]


def _total(block: Array) -> float:
    return float(_row_sums(_row_sums(block)[None])[0])


def _matern(squares: Array) -> tuple[Array, Array]:
    """Matérn's covariance with smoothness 5/2, and its derivative by the squared distance."""
    r = np.sqrt(5 * squares)
    decay = _each("exp", -r)
    return (1 + r + r * r / 3) * decay, -5 / 6 * (1 + r) * decay


def _heights(scores: Array) -> Array:
    """Standardised logarithms. Infeasible and failed points lie above the others, by their rank."""
    ranked, is_sound = np.sort(scores), abs(scores) < INFEASIBLE
    heights = ranked.searchsorted(scores) / len(scores)
    if (sound := ranked[abs(ranked) < INFEASIBLE]).size and sound[0] < sound[-1]:
        depth = DEPTH * (sound[len(sound) // 2] - sound[0] or sound[-1] - sound[0])
        logs = _each("log", 1 + np.minimum((scores[is_sound] - sound[0]) / depth, 1e100))
        heights = logs.max() * (1 + heights - len(sound) / len(scores))
        heights[is_sound] = logs
    heights = heights - _total(heights[None]) / len(heights)
    return heights / (np.sqrt(_total((heights * heights)[None]) / len(heights)) or 1)


class _Process(NamedTuple):
    """Points are in units, with the levels of the choices as they are."""

    is_choice: Any
    logs: Array  # of the parts' weights, and of each coordinate's squared distance

    def gaps(self, a: Array, b: Array) -> list[Array]:
        differences = (a[:, j, None] - b[:, j] for j in range(a.shape[1]))
        pairs = zip(differences, self.is_choice, strict=True)
        return [d != 0 if is_choice else d * d for d, is_choice in pairs]

    def parts(self, gaps: list[Array]) -> tuple[list[Array], list[Array]]:
        """The covariance's, and the derivatives of the first two."""
        (together, shared, alone, _), lengths = np.split(_each("exp", self.logs), [len(PARTS)])
        apart = np.zeros((2, *gaps[0].shape))
        for gap, length, is_choice in zip(gaps, lengths, self.is_choice.tolist(), strict=True):
            apart[int(is_choice)] += length * gap
        (whole, whole_slope), (ranges, ranges_slope) = (
            _matern(apart[0] + apart[1]),
            _matern(apart[0]),
        )
        alike = alone * (_total(lengths[None, self.is_choice]) - apart[1])
        return [together * whole, shared * ranges, alike], [
            together * whole_slope,
            shared * ranges_slope,
        ]

    def covariances(self, a: Array, b: Array) -> Array:
        together, shared, alone = self.parts(self.gaps(a, b))[0]
        return np.asarray(1 + together + shared + alone)

    def factored(self, parts: list[Array]) -> Array:
        matrix, noise = 1 + parts[0] + parts[1] + parts[2], float(_each("exp", self.logs)[3])
        while (inverse := inverse_factor(matrix + noise * np.eye(len(matrix)))) is None:
            noise *= 100
        return inverse

    def gradient(self, gaps: list[Array], heights: Array) -> Array:
        """Of the logarithm of the likelihood, by `logs`."""
        parts, (whole_slope, ranges_slope) = self.parts(gaps)
        inverse, weights = self.factored(parts), _each("exp", self.logs)
        alpha = multiply(multiply(inverse, heights[:, None]).T, inverse)
        pull = (alpha.T * alpha - multiply(inverse.T, inverse)) / 2
        found = [
            *(_total(pull * part) for part in parts),
            weights[3] * _total(pull.diagonal()[None]),
        ]
        by_kind = pull * (whole_slope + ranges_slope), pull * (whole_slope - weights[2])
        anyway = weights[2] * _total(pull)
        for gap, length, is_choice in zip(
            gaps, weights[len(PARTS) :], self.is_choice.tolist(), strict=True
        ):
            found.append(length * (_total(by_kind[is_choice] * gap) + anyway * is_choice))
        return np.array(found)


class MixedEngine(ModelEngine):
    name = "mixed"

    def load(self, stored: Any) -> "Mixed":
        return Mixed(**stored)


class Mixed(Model):
    """The last row of its frame has 1 for an integer, and 2 for an unordered choice."""

    engine = MixedEngine()

    @classmethod
    def _new_state(cls, frame: Array) -> Array:
        return np.zeros(LEARNT + 2 * (len(PARTS) + frame.shape[1]) + frame.shape[1])

    @property
    def _lowest(self) -> Array:
        return self._state[None, -self._frame.shape[1] :]

    @property
    def _is_choice(self) -> Any:
        return self._frame[3] == 2

    @property
    def _wanted(self) -> int:
        return self._batch * (1 + len(self._known.points) // (SHARED_FROM * self._batch))

    def _heard(self, known: Known) -> Known:
        return known

    def _scaled(self, points: Array) -> Array:
        return np.where(self._is_choice, points, (points - self._frame[0]) / self._frame[2])

    def _rows(self) -> Any:
        scores = self._known.scores
        is_kept = np.zeros(len(scores), bool)
        is_kept[scores.argsort(kind="stable")[:BEST_POINTS]] = True
        is_kept[(~is_kept).nonzero()[0][BEST_POINTS - MOST_POINTS :]] = True
        return is_kept.nonzero()[0]

    def _learnt(self, state: Array, points: Array, heights: Array) -> _Process:
        """Each logarithm follows the sign of its gradient, with a step that adapts."""
        dim, is_choice = points.shape[1], self._is_choice
        offsets, steps = state[LEARNT:-dim].reshape(2, -1)
        counts = np.where(is_choice, is_choice.sum(), dim - is_choice.sum())
        means = _each(
            "log", np.r_[PARTS, np.where(is_choice, ACROSS_CHOICE, ACROSS_RANGE) / counts]
        )
        strengths = np.r_[PART_PRIOR, np.full(dim, LENGTH_PRIOR)]
        gaps = _Process(is_choice, means).gaps(points, points)
        for _ in range(LESSONS if steps.any() else FIRST_LESSONS):
            slopes = (
                _Process(is_choice, means + offsets).gradient(gaps, heights) - strengths * offsets
            )
            sizes = abs(steps) * np.where(slopes * steps > 0, FASTER, SLOWER)
            sizes = np.where(steps == 0, MOST_STEP, np.clip(sizes, LEAST_STEP, MOST_STEP))
            steps[:] = np.where(slopes > 0, sizes, -sizes)
            offsets[:] = np.clip(offsets + steps, -LEEWAY, LEEWAY)
        return _Process(is_choice, means + offsets)

    def _snapped(self, points: Array) -> Array:
        low, high, _, kinds = self._frame
        return np.clip(np.where(kinds > 0, np.rint(points), points), low, high)

    def _anywhere(self, count: int, key: int) -> Array:
        """Within a unit of the centre, where a range is wider than that."""
        (low, high, units, kinds), centre = self._frame, self._known.points[self._centre]
        reach = np.where(self._is_choice, np.inf, units)
        first, last = np.maximum(low, centre - reach), np.minimum(high, centre + reach)
        shares = sample("uniform", key, count * len(low)).reshape(count, -1)
        return self._snapped(first - (kinds > 0) / 2 + shares * (last - first + (kinds > 0)))

    def _offspring(self, parents: Array, count: int, key: int) -> Array:
        """Each has other values for a few choices, or moves the other variables, or both."""
        dim, is_choice = parents.shape[1], self._is_choice
        draws = sample("uniform", word(key, 0), count * (dim + 4)).reshape(count, -1)
        (rank, kind, reach, spread), each = draws[:, :4].T[..., None], draws[:, 4:]
        points = parents[(rank[:, 0] * rank[:, 0] * len(parents)).astype(int)]
        first = np.where(is_choice, each, 2).min(axis=1, keepdims=True)
        switches = is_choice & ((each == first) | (each > 1 - 0.5 / is_choice.sum()))
        switches &= (kind < 0.6) | is_choice.all()
        size = MOVES[1] * apply("pow", np.full(count, MOVES[0] / MOVES[1]), reach)[:, None]
        moves = (
            size * self._frame[2] * sample("normal", word(key, 1), each.size).reshape(each.shape)
        )
        moves += np.sign(moves) * (self._frame[3] == 1) / 3
        moves *= ~is_choice & (kind > 0.3) & (each < 2 * spread + 0.2)
        return np.where(
            switches, self._anywhere(count, word(key, 2)), self._snapped(points + moves)
        )

    def _is_new(self, candidates: Array, others: Array) -> Any:
        """Noisy values may be measured again."""
        nearest = np.zeros((len(candidates), len(others)))
        for a, b in zip(self._scaled(candidates).T, self._scaled(others).T, strict=True):
            np.maximum(nearest, abs(a[:, None] - b), out=nearest)
        return nearest.min(axis=1, initial=np.inf) > FEWEST_APART

    def _propose(self, pending: Array, wanted: int, key: int) -> tuple[Array, Array]:
        state, known, rows = self._state.copy(), self._known, self._rows()
        state[CENTRE], state[SEEN] = self._centre, len(known.points)
        if len(known.points) + len(pending) < state[DESIGN] or len(rows) < 2:
            return state, self._anywhere(wanted, key)
        points, heights = self._scaled(known.points[rows]), _heights(known.scores[rows])
        process = self._learnt(state, points, heights)
        points = np.concatenate([points, self._scaled(pending)])
        inverse = process.factored(process.parts(process.gaps(points, points))[0])
        whitened = multiply(inverse[: len(rows), : len(rows)], heights[:, None])
        prior = float(process.covariances(points[:1], points[:1])[0, 0])

        def judged(candidates: Array) -> tuple[Array, Array]:
            """Their means, and how far the points explain each. Pending ones only lessen doubt."""
            explained = multiply(process.covariances(self._scaled(candidates), points), inverse.T)
            return multiply(explained[:, : len(rows)], whitened)[:, 0], explained

        fitted = judged(known.points[rows])[0] if state[AVERAGES] else heights
        parents = known.points[rows[fitted.argsort(kind="stable")[:PARENTS]]]
        state[-len(self._frame[0]) :] = parents[0]
        hopes = MOST_HOPE * sample("uniform", word(key, 0), wanted)
        taken = pending if state[AVERAGES] else np.concatenate([known.points, pending])
        pool: list[Any] = [parents[:0], np.empty(0), np.empty((0, len(points)))]
        for round_ in range(1, ROUNDS + 1):
            count = CANDIDATES + 2 * wanted
            fresh = self._offspring(parents, count, word(key, round_))
            if round_ == 1:
                fresh[: int(RANDOM * count)] = self._anywhere(
                    int(RANDOM * count), word(key, ROUNDS + 1)
                )
            fresh = fresh[self._is_new(fresh, taken)]
            if len(fresh):
                pool = [
                    np.concatenate(pair) for pair in zip(pool, (fresh, *judged(fresh)), strict=True)
                ]
                bounds = pool[1] - hopes[0] * np.sqrt(
                    np.maximum(prior - _row_sums(pool[2] * pool[2]), 0)
                )
                parents = pool[0][bounds.argsort(kind="stable")[: PARENTS + wanted]]
        chosen = self._chosen(process, prior, hopes, *pool) if len(pool[0]) else pool[0]
        spare = self._anywhere(wanted, word(key, ROUNDS + 2))
        return state, np.concatenate([chosen, spare])[:wanted]

    def _chosen(
        self,
        process: _Process,
        prior: float,
        hopes: Array,
        points: Array,
        means: Array,
        explained: Array,
    ) -> Array:
        """For each hope, the candidate that may be lowest. Each lessens the others' doubt."""
        scaled, chosen, means = self._scaled(points), [], means.copy()
        doubts = prior - _row_sums(explained * explained)
        for hope in hopes:
            best = (means - hope * np.sqrt(np.maximum(doubts, 0))).argmin()
            if means[best] == np.inf:
                break
            chosen.append(best)
            if len(chosen) < len(hopes):
                shared = process.covariances(scaled, scaled[[best]]) - multiply(
                    explained, explained[[best]].T
                )
                column = shared / np.sqrt(max(doubts[best], 0) + PARTS[3])
                explained, doubts = (
                    np.hstack([explained, column]),
                    doubts - column[:, 0] * column[:, 0],
                )
                means[~self._is_new(points, points[[best]])] = np.inf
        return points[chosen]
