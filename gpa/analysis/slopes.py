"""The end of a fit: measuring the residuals' slopes at the best point, for the covariance."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gpa._core import Tally, length
from gpa._util.types import Array
from gpa.adaptation.controller import Cycle, State, Steps
from gpa.adaptation.ending import Ending
from gpa.analysis.deviations import Centre, Columns
from gpa.analysis.lines import Errors, Line
from gpa.engines.sample import Sample
from gpa.problems.losses import Loss
from gpa.problems.variables.coordinates import Variables

MOST_VARIABLES = 500  # the time for the covariance grows with their square
# Probes for each variable: one and a check from the first budget for each, and three from the
# second. More take at most SHARE of the budget.
ONE_FROM, THREE_FROM, MOST_PROBES, SHARE = 10, 30, 11, 1 / 20
EARLY = 3  # a run that stops early pays as if its budget had been so many times what it spent


def free_coordinates(variables: Variables) -> Any:
    search = variables.search
    return np.flatnonzero((search.lower < search.upper) & ~variables.is_integer)


class Probing(NamedTuple):
    """The lines through one point, along each free variable."""

    variables: Variables
    centre: Centre
    origin: Array  # the centre in the search's coordinates
    free: Any
    lines: list[Line]
    is_first: bool = True  # the round that is due
    miss: float | None = None  # the error in the first round's changes, if a check has shown it

    @staticmethod
    def at(centre: Centre, variables: Variables) -> "Probing":
        origin, box = variables.to_search(centre.x[None])[0], variables.search
        below, above, free = origin - box.lower, box.upper - origin, free_coordinates(variables)
        sizes = np.minimum(
            np.where(variables.is_curved | (origin == 0), 1, abs(origin)), below + above
        )
        known = centre.width, length(centre.row[-centre.width :])
        lines = [Line(sizes[j], (below[j], above[j]), *known) for j in free]
        return Probing(variables, centre, origin, free, lines)

    def ask(self, checks: bool = False) -> Array:
        """A first round that `checks` itself ends with a probe that takes half of every step."""
        steps = np.array(
            [[k.first_step()] if self.is_first else k.next_steps() for k in self.lines]
        )
        points, box = self.origin[None].repeat(steps.size + checks, axis=0), self.variables.search
        points[np.arange(steps.size), self.free.repeat(steps.shape[1])] += steps.ravel()
        if checks:
            points[-1, self.free] += steps[:, 0] / 2
        return np.clip(points, box.lower, box.upper)

    def told(self, sample: Sample) -> "Probing":
        assert sample.outputs is not None
        each, miss = 1 if self.is_first else 2, None
        changes = self.centre.changes(self.variables.to_user(sample.points), sample.outputs)
        moves, lines = sample.points - self.origin, []
        for i, (j, line) in enumerate(zip(self.free, self.lines, strict=True)):
            own = slice(i * each, (i + 1) * each)
            lines.append(line.told(list(moves[own, j]), changes[own]))
        if sample.size > each * len(lines):
            effects = changes[:, -self.centre.width :]
            miss = length(effects[-1] - effects[:-1].cumsum(axis=0)[-1] / 2)
        return self._replace(lines=lines, is_first=False, miss=miss)

    def failures(self) -> tuple[int, int]:
        """Of the probes that were near the centre: those that failed, and all."""
        counts = [line.failures() for line in self.lines]
        return sum(bad for bad, _ in counts), sum(made for _, made in counts)

    def columns(self) -> Columns | None:
        slopes = [slope for line in self.lines if (slope := line.slope)]
        if len(slopes) < len(self.lines):
            return None
        errors = Errors(*map(np.array, zip(*(slope.errors for slope in slopes), strict=True)))
        if self.miss is not None:
            noises = np.array([self.miss / line.rounds[0].reach for line in self.lines])
            errors = errors._replace(noise=np.maximum(errors.noise, noises))
        is_checked = all(len(line.rounds) > 1 for line in self.lines)
        return Columns(self.centre, np.array([s.outputs for s in slopes]), errors, is_checked)


class Slopes(Ending):
    """One probe for each variable, and then rounds of two for as long as its evaluations last."""

    def __init__(self, variables: Variables, loss: Loss | None) -> None:
        super().__init__(variables)
        self._loss, self._dim = loss, len(free_coordinates(variables))
        self._probing: Probing | None = None  # so far; a resumed run's replay makes it again

    def reserve(self, budget: int) -> int:
        if not 0 < (n := self._dim) <= MOST_VARIABLES or budget < THREE_FROM * n:
            return (n + 1) * (0 < n <= MOST_VARIABLES and budget >= ONE_FROM * n)
        return n * min(max((int(SHARE * budget / n) - 1) | 1, 3), MOST_PROBES)

    def share(self, spent: int, budget: int) -> int:
        return self.reserve(min(max(EARLY * spent, THREE_FROM * self._dim), budget))

    def open(self, members: Sequence[tuple[Array, Array]], tally: Tally, count: int) -> State:
        assert tally.x is not None and tally.parts is not None
        rows = [row for row in tally.parts if row is not None and not np.isnan(row).all()]
        return State({}, {"x": tally.x, "outputs": np.concatenate([[tally.value], *rows])})

    def cycle(self, state: State, cycle: Cycle) -> Steps[State]:
        cycle.note({"engine": "none"}, "Measuring the residuals' slopes, for the covariance.")
        x, outputs, count = state.memory["x"], state.memory["outputs"], cycle.widths[-1]
        if not count:  # the model has failed everywhere, and the budget must still be spent
            points = self.variables.to_search(x[None]).repeat(cycle.budget - cycle.nfev, axis=0)
            yield from self._evaluate(points, cycle)
            return state
        self._probing = Probing.at(Centre.of(x, outputs, count, self._loss), self.variables)
        checks = cycle.budget - cycle.nfev == self._dim + 1
        while True:  # the run ends it when the budget does
            sample = yield from self._evaluate(self._probing.ask(checks), cycle)
            self._probing = self._probing.told(sample)

    def probing(self, last: Sample | None) -> Probing | None:
        """What it has found so far. The run's `last` sample is never delivered to `cycle`."""
        if self._probing is None or last is None or last.outputs is None:
            return self._probing
        return self._probing.told(last)
