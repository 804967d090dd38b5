"""Worker processes on every rank, as one crew. A rank passes orders on to its own workers, so a
worker's crash costs the job nothing but that worker."""

import os
from collections import Counter
from typing import Any

from gpa.parallel import worker_count
from gpa.parallel.children import Children
from gpa.parallel.crew import Crew, Reply
from gpa.parallel.launcher import core_count, usable_cores
from gpa.parallel.post import poll
from gpa.parallel.team import Team


def workers_by_rank(team: Team, workers: int | None) -> list[int]:
    """How many workers each rank starts: by default one, and for -1 its share of its cores.
    Rank 0 starts one fewer, since it has work of its own."""
    place = os.uname().nodename, usable_cores()
    sharers = team.together(lambda: place, Counter)[place]

    def count() -> int:
        asked = (
            core_count(sharers)
            if workers == -1
            else worker_count(1 if workers is None else workers)
        )
        return asked - (team.rank == 0)

    return team.together(count, list)


class Relay(Crew):
    """Rank 0 uses it as a crew, while the other ranks `serve`."""

    def __init__(self, team: Team, children: Children, counts: list[int]) -> None:
        self._team, self._children = team, children
        # Rank by rank in turn, so that a few orders are spread over the nodes.
        self._places = sorted((i, rank) for rank, count in enumerate(counts) for i in range(count))
        self._numbers = {place: member for member, place in enumerate(self._places)}
        self.members = len(self._places)

    def send(self, member: int, order: Any) -> None:
        child, rank = self._places[member]
        if rank:
            self._team.send(rank - 1, (child, order))
        else:
            self._children.send(child, order)

    def receive(self, seconds: float) -> Reply | None:
        def look() -> Reply | None:
            self._team.guard.check()
            if here := self._children.receive(0):
                return self._numbers[here[0], 0], here[1]
            if there := self._team.receive(0):
                member, (child, reply) = there
                return self._numbers[child, member + 1], reply
            return None

        return poll(look, seconds)

    def serve(self) -> None:
        team, unanswered = self._team, 0

        def turn() -> bool:
            nonlocal unanswered
            if order := team.next_order(0):
                unanswered += 1
                self._children.send(*order)
                return True
            if unanswered:
                team.guard.check()
                if reply := self._children.receive(0):
                    team.reply(reply)
                    unanswered -= 1
                    return True
            return team.is_ending()

        while not team.is_ending():
            poll(turn)
