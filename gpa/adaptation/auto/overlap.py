"""The course of an asynchronous `auto` run, in which turns overlap.

Each turn has a lane. A request goes to the oldest lane that has a point to offer, but first to the
probe's or the groups', and last to the model's. If none has one, the ledger starts another turn.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gpa._core import word
from gpa._util.types import Array, Stored
from gpa.adaptation.auto import choice, start
from gpa.adaptation.auto.attempt import Attempt
from gpa.adaptation.auto.ledger import WARPED
from gpa.adaptation.auto.memory import Memory
from gpa.adaptation.auto.model_lane import ModelLane
from gpa.adaptation.auto.table import AVERAGING, POLISH, PROBE_SOON, Search, search_of
from gpa.adaptation.auto.turn import Grant, Turn
from gpa.adaptation.auto.view import Found, View
from gpa.adaptation.controller import Cycle, State
from gpa.engines.model import Model
from gpa.engines.protocol import BaseEngine, BasePopulation
from gpa.engines.sample import Sample
from gpa.jobs.flow import START, PointSource, Tag
from gpa.jobs.job import dump_population, load_population
from gpa.jobs.lane import Lane, score_of
from gpa.problems.evaluated import Evaluated

# A lane goes on without its slowest points once so many results for each pending point have arrived
# since its last offer. A population does so sooner, if it lacks no more than a share of them.
OVERDUE, POPULATION_OVERDUE, MISSING = 12, 1.5, 0.25
SIDE_BY_SIDE = 4  # pending points, from which on lanes leave each other enough workers
VIEWS = 0  # the random stream of the cycle that has one for each view
MODEL = -1  # in a tag, in place of a lane's number. The model's next lane takes up its points.


@dataclass
class _Running:
    number: int
    grant: Grant
    lane: Lane
    before: Found  # the best point, but for this turn's own
    waited: int = 0  # results since its last offer

    @property
    def is_urgent(self) -> bool:
        return search_of(self.grant.label).is_urgent

    def is_overdue(self, crowd: int) -> bool:
        if self.lane.has_offer or self.waited <= POPULATION_OVERDUE * crowd:
            return False
        spares = self.lane.population.size > 1 and self.lane.missing <= MISSING
        return spares or self.waited > OVERDUE * crowd


def _averaging(running: Sequence[_Running]) -> Sample | None:
    """The members of the lanes that average out noise, in plain coordinates."""
    lanes = [one.lane for one in running if search_of(one.grant.label) is AVERAGING]
    found = [(lane.job.warp, lane.population) for lane in lanes if lane.population.scored]
    if not found:
        return None
    points = [warp(each.points) if warp else each.points for warp, each in found]
    return Sample(np.concatenate(points), np.concatenate([each.scores for _, each in found]))


class Overlap(PointSource):
    """`view_of` gives what a search sees, from the memory, the run as it is now, and the batch."""

    takes_strays = True
    memory: Memory

    def __init__(
        self,
        memory: Memory,
        points: Array,
        cycle: Cycle,
        view_of: Callable[[Memory, Cycle, int], View],
        searches: Sequence[Search],
        heeds_results: bool,
    ) -> None:
        self.memory, self._points, self._cycle, self._view_of = memory, points, cycle, view_of
        self._searches, self._heeds_results = searches, heeds_results
        self._paused: dict[str, BasePopulation] = {}
        self._running: list[_Running] = []
        self._averaged: Sample | None = None  # by the last such lane that has ended
        self._start_scores: list[float] = []  # until the first turn
        self._offered = self._turns = self._views = 0  # start points; and those made so far
        self._crowd = 1  # the points that were pending after the last offer
        self._verdict: tuple[str | None] | None = None  # `stop`, while that cannot have changed

    def _now(self) -> Cycle:
        assert self._cycle.now is not None
        return self._cycle.now()

    def _view(self, memory: Memory) -> View:
        """With random numbers of its own."""
        self._views += 1
        now = replace(
            self._now(), index=self._turns + 1, root=word(self._cycle.key(VIEWS), self._views)
        )
        return self._view_of(memory, now, self._crowd)

    @property
    def stop(self) -> str | None:
        if not self._turns:
            return None
        if self._verdict is None:
            with np.errstate(all="ignore"):  # the user's settings are for the objective
                view = self._view_of(self.memory, self._now(), self._crowd)
            reason = choice.reason_to_stop(view.cycle, view.facts, self.memory, self._searches)
            self._verdict = (reason,)
        return self._verdict[0]

    @property
    def has_offer(self) -> bool:
        return not self.stop

    def offer(self, pending: Array) -> tuple[Tag, Array] | None:
        self._crowd, self._verdict = len(pending) + 1, self._verdict if self._is_steady() else None
        if self._offered < len(self._points) or not self._has_started():
            return START, self._start_point()
        self._hurry()
        while not self.stop:
            ready = [one for one in self._running if one.lane.has_offer]
            if not ready:
                self._begin_chosen()
                continue
            one = min(ready, key=lambda one: (not one.is_urgent, one.number == MODEL))
            (place, point), one.waited = one.lane.offer(pending), 0
            self._end_turns()
            return (one.number, *place), point
        return None

    def _is_steady(self) -> bool:
        """Whether only the end of a turn can bring a reason to stop."""
        return self._verdict == (None,) and not self._now().impatient

    def _has_started(self) -> bool:
        return bool(self._turns) or len(self._start_scores) >= start.FEWEST

    def _start_point(self) -> Array:
        """Random ones follow, for as long as too few results have arrived."""
        points, self._offered = self._points[self._offered :][:1], self._offered + 1
        points = points if len(points) else self._view(self.memory).random_points(1)
        return np.asarray(self._cycle.prior.variables.to_user(points)[0].copy())

    def _is_running(self, search: Search) -> bool:
        return any(search_of(one.grant.label) is search for one in self._running)

    def _hurry(self) -> None:
        """What a run ends with cannot wait until no lane has an offer."""
        now, noisy = self._now(), self._cycle.prior.noisy
        last = AVERAGING if noisy else POLISH
        if not (self._turns and choice.may_be_ending(now)) or self._is_running(last):
            return
        view = self._view(self.memory)
        if found := choice.for_the_end(
            view.cycle, view.facts, self.memory, self._searches, view.scales
        ):
            self._running = [] if noisy else self._running
            label, view.reason = found
            self._begin(label, view)

    def _promised(self) -> Memory:
        """As it would be if the turns that are under way came to nothing."""
        turns = [(one.grant.label, max(one.grant.length, one.lane.spent)) for one in self._running]
        return self.memory._replace(ledger=self.memory.ledger.expecting(turns))

    def _begin_chosen(self) -> None:
        if not self._turns:
            self.memory = start.judged(self.memory, np.array(self._start_scores), self._cycle)
            self._start_scores = []
        view = self._view(self.memory)
        label, view.reason = self._chosen(view)
        self._begin(label, view)
        self._end_turns()

    def _chosen(self, view: View) -> tuple[str, str]:
        free = [s for s in self._searches if s.overlaps_itself or not self._is_running(s)]
        return choice.choose(view.cycle, view.facts, self._promised(), free, view.scales)

    def _begin_urgent(self) -> None:
        """With many variables the lanes can keep all workers busy, and no other would begin."""
        if self._cycle.box.dim >= PROBE_SOON and not any(one.is_urgent for one in self._running):
            view = self._view(self.memory)
            label, view.reason = self._chosen(view)
            if search_of(label).is_urgent:
                self._begin(label, view)

    def _begin(self, label: str, view: View) -> None:
        grant = Turn(State(self._paused, self._promised()), view, label, self._searches).grant()
        paused = {key: rest for key, rest in self.memory.paused.items() if key != label}
        self._paused.pop(label, None)
        self.memory, self._turns = self.memory._replace(paused=paused, next=""), self._turns + 1
        number = MODEL if isinstance(grant.attempt.population, Model) else self._turns
        self._running.append(_Running(number, grant, self._lane(grant), self.memory.best))

    def _lane(self, grant: Grant) -> Lane:
        kind = ModelLane if isinstance(grant.attempt.population, Model) else Lane
        warp = self.memory.warp[0] if grant.label.startswith(WARPED) else None
        return kind(grant.job(warp), self._cycle.prior.variables)

    def _end_turns(self) -> None:
        while over := [place for place, one in enumerate(self._running) if one.lane.is_over]:
            self._end(self._running.pop(over[0]), over[0])

    def _end(self, one: _Running, place: int) -> None:
        """Only one attempt of a label can be paused. If that place is taken, this one goes on.
        So does one that leaves workers for the others anyway."""
        label, best = one.grant.label, self.memory.best
        other = label in self._paused and (self._paused[label], self.memory.paused[label])
        memory = self.memory._replace(best=one.before)
        self._averaged = _averaging([one]) or self._averaged
        view = self._view(memory)
        view.cycle.failed = one.lane.failed
        turn = Turn(State(self._paused, memory), view, label, self._searches)
        state = turn.ended(one.grant, one.lane.population, one.lane.spent, self._heeds_results)
        self._paused, self.memory = state.populations, state.memory._replace(best=best)
        self._verdict, following = None, self.memory.next
        is_beside_others = one.number != MODEL and self._crowd >= SIDE_BY_SIDE and not one.is_urgent
        goes_on = label in self._paused and (other or following == label or is_beside_others)
        if goes_on:
            self._begin(label, self._view(self.memory))
            self._running.insert(place, self._running.pop())
        if other:
            self._paused[label] = other[0]
            self.memory = self.memory._replace(paused={**self.memory.paused, label: other[1]})
        if following and not (goes_on and following == label):
            view = self._view(self.memory)
            view.reason = choice.why_next(following)
            self._begin(following, view)
        self._begin_urgent()

    def _owner(self, tag: Tag | None) -> _Running | None:
        found = (one for one in self._running if tag and one.number == tag[0])
        return next((one for one in found if tag and one.lane.awaits((tag[1], tag[2]))), None)

    def take(self, tag: Tag | None, point: Array, evaluated: Evaluated | None, paid: bool) -> None:
        owner = self._owner(tag)
        if evaluated is not None and (paid or not self._turns):
            self._note(owner, point, evaluated)
        if owner and tag:
            owner.lane.take((tag[1], tag[2]), point, evaluated, paid)
        for one in self._running if paid else ():
            one.waited += 1
            if not one.lane.is_over and one.is_overdue(self._crowd):
                one.lane.go_on()
        self._verdict = self._verdict if self._is_steady() else None
        self._end_turns()

    def _note(self, owner: _Running | None, point: Array, evaluated: Evaluated) -> None:
        """A result that no lane awaits goes to the model."""
        x = self._cycle.prior.variables.to_search(point[None].copy())[0]
        found = Found(x, score_of(evaluated))
        if not self._turns:
            self._start_scores.append(found.score)
        if found.score < self.memory.best.score:
            self.memory = self.memory._replace(best=found)
        for one in self._running:
            if one is not owner and found.score < one.before.score:
                one.before = found
            if owner is None and isinstance(one.lane, ModelLane):
                one.lane.learn(point, evaluated)

    def take_back(self, tag: Tag) -> None:
        if owner := self._owner(tag):
            owner.lane.take_back((tag[1], tag[2]))

    def members(self) -> BasePopulation:
        """The best point, unless the populations that average out noise have begun."""
        x, score = self.memory.best
        best = Sample(x[None], np.array([score]) if score < math.inf else None)
        return _averaging(self._running) or self._averaged or best

    def dump(self) -> Stored:
        return {
            "memory": self.memory.dump(),
            "paused": {label: dump_population(each) for label, each in self._paused.items()},
            "running": [
                (
                    one.number,
                    one.grant[1:],
                    one.grant.attempt[1:],
                    one.lane.dump(),
                    one.before,
                    one.waited,
                )
                for one in self._running
            ],
            "averaged": self._averaged and self._averaged.dump(),
            "start scores": np.array(self._start_scores),
            "counts": (self._offered, self._turns, self._views, self._crowd),
            "notes": list(self._cycle.trajectory),
        }

    def load(self, stored: Stored, engines: Mapping[str, BaseEngine]) -> None:
        self.memory = Memory.load(stored["memory"])._replace(warp=self.memory.warp)
        self._paused = {k: load_population(each, engines) for k, each in stored["paused"].items()}
        for number, granted, attempt, progress, before, waited in stored["running"]:
            population = load_population(progress["population"], engines)
            lane = self._lane(grant := Grant(Attempt(population, *attempt), *granted))
            lane.load(progress)
            self._running.append(_Running(number, grant, lane, Found(*before), waited))
        self._averaged = stored["averaged"] and Sample(**stored["averaged"])
        self._start_scores = stored["start scores"].tolist()
        self._offered, self._turns, self._views, self._crowd = stored["counts"]
        self._cycle.trajectory[:] = stored["notes"]
