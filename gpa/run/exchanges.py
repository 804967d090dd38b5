"""How the points of an ask/tell run go out, and how their values come back."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gpa._util import checks
from gpa._util.types import Array
from gpa.jobs.booking import Harvest
from gpa.jobs.flow import Flow
from gpa.problems.constraints.combined import Screening
from gpa.problems.evaluated import Blocks
from gpa.problems.variables.names import in_words
from gpa.run.session import Session

Reader = Callable[[int], Blocks]  # checks and reads what was told, for so many points
MOST_ASKED = 100_000
NEAR = 1e-5  # of each range: a told point that is so near a pending one has probably been rounded


def _needs_asynchronous(call: str) -> TypeError:
    return TypeError(f"{call} only in a run that was started with asynchronous=True")


class ByGenerations:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._look_ahead()

    def _look_ahead(self) -> None:
        """Goes on to the next points that need the user, so that `done` is right."""
        session = self._session
        while not session.stop:
            self._points = session.state.tasks[0].ask().copy()
            self._harvest = Harvest(self._points, session.record)
            self._screening = session.inputs.constraints.screen(self._harvest.wanted)
            if len(self._waiting()):
                return
            if len(self._points):
                self._take(session.inputs.problem.returns.each([]))
            session.review()
        session.close()

    def _waiting(self) -> Array:
        wanted = self._harvest.wanted
        return wanted if self._screening is None else wanted[self._screening.allowed]

    def _take(self, given: Blocks) -> None:
        inputs, task, harvest = self._session.inputs, self._session.state.tasks[0], self._harvest
        if len(harvest.wanted):
            returns = inputs.problem.returns
            harvest.add(
                0, inputs.constraints.complete(harvest.wanted, self._screening, returns, given, {})
            )
        evaluated = harvest.finished()
        assert evaluated is not None
        task.ask()  # saving closes the generation
        task.tell(self._points, evaluated)

    def pending(self) -> Array:
        session = self._session
        is_out = session.asked and not session.stop
        return self._waiting() if is_out else np.empty((0, session.inputs.box.dim))

    def ask(self, count: Any) -> Array:
        if count is not None:
            raise _needs_asynchronous("ask takes a count")
        if self._session.stop:
            raise RuntimeError("the run is done; read its result")
        self._session.asked = True
        return self._waiting()

    def tell(self, read: Reader, points: Any) -> None:
        if points is not None:
            raise _needs_asynchronous("tell takes points")
        if not (count := len(self.pending())):
            raise RuntimeError("no points are waiting for values; call ask first")
        self._take(read(count))
        self._session.asked = False
        self._session.review()
        self._look_ahead()


class ByPoints:
    """That of an asynchronous run."""

    def __init__(self, session: Session) -> None:
        self._session, self._inputs = session, session.inputs
        self._screenings: dict[int, Screening | None] = {}  # by ticket
        while not session.stop and self._flow.replay():
            session.review()
        self._close_if_done()

    @property
    def _flow(self) -> Flow:
        assert self._session.state.flow is not None
        return self._session.state.flow

    def _close_if_done(self) -> None:
        if self._session.stop:
            self._session.close()

    def _rows(self, points: Any) -> Array:
        return np.array(list(points)).reshape(-1, self._inputs.box.dim)

    def pending(self) -> Array:
        return self._rows(self._flow.out.values())

    def ask(self, count: Any) -> Array:
        session, points = self._session, list[Array]()
        count = (
            self._inputs.batch if count is None else checks.integer("count", count, 0, MOST_ASKED)
        )
        if session.stop:
            return self._rows(points)
        session.asked = True
        session.review()  # the time may be up
        while len(points) < count and not session.stop:
            if (given := (flow := self._flow).hand_out()) is None:
                session.review()
                if self._flow is flow:
                    break
                continue
            ticket, point = given
            self._screenings[ticket] = screening = self._inputs.constraints.screen(point[None])
            if screening is None or screening.allowed[0]:
                points.append(point)
            else:
                flow.receive(ticket, self._completed(ticket, self._inputs.problem.returns.each([])))
                session.review()
        if not session.stop:
            session.save_if_due()
        self._close_if_done()
        return self._rows(points)

    def _completed(self, ticket: int, given: Blocks) -> Any:
        point, constraints = self._flow.point_of(ticket)[None], self._inputs.constraints
        screening = self._screenings.pop(ticket, None) or constraints.screen(point)
        return constraints.complete(point, screening, self._inputs.problem.returns, given, {})

    def tell(self, read: Reader, points: Any) -> None:
        """Nothing is taken in before all has been checked."""
        tickets = list(self._flow.out) if points is None else self._tickets(points)
        if points is None and not tickets:
            raise RuntimeError("no points are waiting for values; call ask first")
        try:
            blocks = read(len(tickets)) if tickets else ()
        except ValueError as error:
            if points is not None:
                raise
            raise ValueError(f"{error}. To tell only some pending points, give points=") from None
        results = [
            self._completed(ticket, tuple(block[i : i + 1] for block in blocks))
            for i, ticket in enumerate(tickets)
        ]
        flow = self._flow
        flow.out |= {ticket: flow.point_of(ticket) for ticket in tickets}  # so that a stop waits
        for ticket, evaluated in zip(tickets, results, strict=True):
            flow.receive(ticket, evaluated)
            self._session.review()
        if tickets:
            self._close_if_done()

    def _tickets(self, given: Any) -> list[int]:
        box = self._inputs.box
        given = list(given) if hasattr(given, "__next__") else given
        points = box.read_rows("points", given)
        if points.ndim < 2 and (points.size == box.dim or box.dim == 1 or not points.size):
            points = points.reshape(-1, box.dim)
        if points.shape[1:] != (box.dim,):
            raise ValueError(
                f"points has shape {points.shape}; give rows of {box.dim} numbers, as ask gave them"
            )
        pending = {} if self._session.stop else self._flow.pending
        waiting: dict[bytes, list[int]] = {}
        for ticket, point in reversed(pending.items()):
            waiting.setdefault((point + 0.0).tobytes(), []).append(ticket)
        tickets = []
        for i, point in enumerate(points):
            if not (twins := waiting.get((point + 0.0).tobytes())):
                cause = "it is given twice" if twins == [] else self._cause(point, pending)
                raise ValueError(
                    f"points[{i}], at {in_words(point, box.form())}, is not pending: {cause}. "
                    "Nothing from this call was taken in, so repeat it with the right points"
                )
            tickets.append(twins.pop())
        return tickets

    def _cause(self, point: Array, pending: dict[int, Array]) -> str:
        box = self._inputs.box
        is_near = abs(self._rows(pending.values()) - point) <= NEAR * box.widths
        if is_near.all(axis=1).any():
            return "one is very near, so its digits may have been rounded; keep all 17"
        return "it has been told already, or ask did not give it"
