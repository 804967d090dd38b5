"""The task of an asynchronous run, which hands out single points and takes results in any order.

What it does is a pure function of its *events*: each time that it was asked for a point, and each
result that arrived. So a record that lists them replays it.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from gpa._core import Tally
from gpa._util.checks import LARGEST_COUNT
from gpa._util.types import Array, Stored
from gpa.engines.protocol import BaseEngine, BasePopulation
from gpa.jobs.job import Job, load_population
from gpa.jobs.lane import Lane
from gpa.jobs.task import Task
from gpa.problems.evaluated import Evaluated
from gpa.problems.variables.coordinates import Variables

Tag = tuple[int, ...]  # by which a source knows a point of its own
START: Tag = ()  # that of a start point


class Event(NamedTuple):
    """The arrival of a result. All three numbers count from 1."""

    arrival: int
    ticket: int  # the number of the request that gave its point
    asked: int  # the requests so far


class Journal(Protocol):
    """What the record of an asynchronous run does."""

    retried: dict[int, Array]  # by ticket: the points whose failures have been taken out

    def next_after(self, arrival: int) -> tuple[Event, Array, Evaluated] | None: ...

    def add_event(self, event: Event, point: Array, evaluated: Evaluated) -> int:
        """Returns the arrival's number, which is beyond those of all other rows."""


@dataclass
class Events:
    """How far a run has come. All its flows share this."""

    asked: int = 0
    arrived: int = 0
    journal: Journal | None = None


class PointSource(ABC):
    """Where a flow's points come from."""

    memory: Any = None  # its controller's, as it is now
    takes_strays = False  # results at points that it did not offer

    @property
    def stop(self) -> str | None:
        """Why the run should end."""
        return None

    @property
    @abstractmethod
    def has_offer(self) -> bool: ...

    @abstractmethod
    def offer(self, pending: Array) -> tuple[Tag, Array] | None:
        """A point in the user's coordinates, which are those of `pending` too."""

    @abstractmethod
    def take(self, tag: Tag | None, point: Array, evaluated: Evaluated | None, paid: bool) -> None:
        """A stray has no tag, and the twin of a pending point has no result."""

    @abstractmethod
    def take_back(self, tag: Tag) -> None:
        """The point will not be evaluated after all."""

    @abstractmethod
    def members(self) -> BasePopulation: ...

    @abstractmethod
    def dump(self) -> Stored: ...

    @abstractmethod
    def load(self, stored: Stored, engines: Mapping[str, BaseEngine]) -> None: ...


class OneLane(PointSource):
    """An ordinary job, such as those of a run's ending."""

    def __init__(self, lane: Lane) -> None:
        self._lane = lane

    @property
    def has_offer(self) -> bool:
        return self._lane.has_offer

    def offer(self, pending: Array) -> tuple[Tag, Array]:
        return self._lane.offer(pending)

    def take(self, tag: Any, point: Array, evaluated: Evaluated | None, paid: bool) -> None:
        self._lane.take(tag, point, evaluated, paid)

    def take_back(self, tag: Any) -> None:
        self._lane.take_back(tag)

    def members(self) -> BasePopulation:
        return self._lane.population

    def dump(self) -> Stored:
        return self._lane.dump()

    def load(self, stored: Stored, engines: Mapping[str, BaseEngine]) -> None:
        job = self._lane.job._replace(population=load_population(stored["population"], engines))
        self._lane = Lane(job, self._lane.variables)
        self._lane.load(stored)


class Flow(Task):
    """A point is *pending* from its request to its result. Of those, it is *out* once this process
    has handed it to someone who evaluates it."""

    def __init__(
        self, job: Job, tally: Tally, variables: Variables, target: float, events: Events
    ) -> None:
        super().__init__(job, tally, variables, target, LARGEST_COUNT)
        self.source: PointSource = job.source or OneLane(Lane(job, variables))
        self.is_closed = False  # whether it only waits for the points that are out
        self.out: dict[int, Array] = {}  # by ticket
        self._events, self._offers = events, dict[int, tuple[Tag, Array]]()
        self._were_out: list[int] = []
        # A file ends with a result. The request that followed it gives the same point only if it is
        # repeated before the next result.
        self._owes_request = False

    @property
    def population(self) -> BasePopulation:
        return self.source.members()

    def latest(self) -> BasePopulation:
        return self.source.members()

    @property
    def pending(self) -> dict[int, Array]:
        return {ticket: self.point_of(ticket) for ticket in self._offers}

    def point_of(self, ticket: int) -> Array:
        """A failure that is to be tried again stands in for its ticket's point."""
        journal, (_, point) = self._events.journal, self._offers[ticket]
        return journal.retried.get(ticket, point) if journal and self.source.takes_strays else point

    @property
    def is_waiting(self) -> bool:
        """Whether a result will arrive without any further point being handed out."""
        return bool(self.out) or self._is_next_pending()

    def wants_more(self) -> bool:
        return bool(self._offers) or self._goes_on()

    def _goes_on(self) -> bool:
        is_complete = self.visited and self.visited.is_complete_with(len(self._offers))
        return self.tally.score > self.target and not is_complete and self.source.has_offer

    def _has_room(self) -> bool:
        return self.tally.evaluations + len(self._offers) < self.cap and not self.is_closed

    def hand_out(self) -> tuple[int, Array] | None:
        """A ticket and its point, unless there is none for now."""
        if self._owes_request or len(self.out) == len(self._offers):
            self._request()
        self._owes_request = False
        if self.is_closed or len(self.out) == len(self._offers):
            return None
        ticket = next(ticket for ticket in self._offers if ticket not in self.out)
        self.out[ticket] = self.point_of(ticket)
        return ticket, self.out[ticket]

    def _request(self) -> bool:
        """Makes one more point pending, unless the source ends first. False if it was not asked."""
        if not (self._has_room() and self._goes_on()):
            return False
        self._events.asked += 1
        points = [point for _, point in self._offers.values()]
        pending = np.array(points).reshape(-1, self.variables.box.dim)
        self.intact = False  # for good, if the source raises
        with np.errstate(all="ignore"):
            while offer := self.source.offer(pending):
                if not self._is_free(*offer, pending):
                    self._offers[self._events.asked] = offer
                    break
        self.intact = True
        return True

    def _is_free(self, tag: Tag, point: Array, pending: Array) -> bool:
        """Answers for a point that is known or pending already."""
        for memory in self.known if tag == START else None, self.visited:
            if memory and memory.recalls and not len(memory.unseen(point[None])):
                self.source.take(tag, point, memory.recall(point[None]), paid=False)
                return True
        if self.visited and self.visited.recalls and (pending == point).all(axis=1).any():
            self.source.take(tag, point, None, paid=False)
            return True
        return False

    def receive(self, ticket: int, evaluated: Evaluated) -> None:
        """Takes what a pending point gave."""
        events, point = self._events, self.point_of(ticket)
        event = Event(events.arrived + 1, ticket, events.asked)
        journal = events.journal
        events.arrived = journal.add_event(event, point, evaluated) if journal else event.arrival
        self._arrive(ticket, point, evaluated)

    def _is_next_pending(self) -> bool:
        events = self._events
        row = events.journal and events.journal.next_after(events.arrived)
        return bool(row and row[0].ticket in self._offers and row[0].asked <= events.asked)

    def replay(self) -> bool:
        """Takes the record's next event, if it has one.

        After a row has been taken out of the record, the points that follow are no longer the ones
        that are asked for. What they gave is still used, in place of those.
        """
        events = self._events
        row = events.journal and events.journal.next_after(events.arrived)
        if not row or (self.is_closed and not self._is_next_pending()):
            return False
        (event, point, evaluated), self._owes_request = row, True
        while events.asked < event.asked and self._request():
            pass
        events.arrived, offer = event.arrival, self._offers.get(event.ticket)
        fits = self.source.takes_strays and (offer or (self._has_room() and self._goes_on()))
        if fits or (offer and np.array_equal(offer[1], point)):
            self._arrive(event.ticket, point, evaluated)
        return True

    def _arrive(self, ticket: int, point: Array, evaluated: Evaluated) -> None:
        tag, offered = self._offers.pop(ticket, (None, point))
        self.out.pop(ticket, None)
        self._record(point[None], evaluated)
        self.tally.generations += 1
        self.intact = False
        if self.visited:
            self.visited.add(point[None], evaluated)
            self.visited.trim()
        if tag is not None and self.source.takes_strays and not np.array_equal(offered, point):
            self.source.take_back(tag)
            tag = None
        with np.errstate(all="ignore"):
            self.source.take(tag, point, evaluated, paid=True)
        self.intact = True

    def keep_out(self) -> None:
        """Those that were out when it was stored will still be told, and need not go out again."""
        self.out = {ticket: self._offers[ticket][1] for ticket in self._were_out}
        self._owes_request = False

    def dump_progress(self) -> Stored:
        return {
            "source": self.source.dump(),
            "tally": self.tally.dump(),
            "offers": [(ticket, *offer) for ticket, offer in self._offers.items()],
            "out": list(self.out),
            "failures": sorted(self.failures),
        }

    def load_progress(self, stored: Stored, engines: Mapping[str, BaseEngine]) -> None:
        self.tally, self._were_out = Tally.load(stored["tally"]), stored["out"]
        self._offers = {ticket: (tuple(tag), point) for ticket, tag, point in stored["offers"]}
        self.failures.update(stored["failures"])
        self.source.load(stored["source"], engines)
        self._owes_request = True
