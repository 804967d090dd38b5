"""The ranks of a communicator, acting as one: rank 0 leads, and the others follow its orders.

Each step ends with rank 0 telling all ranks its outcome, so they return or raise together.
"""

import math
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeVar

from gpa._system.signals import SignalGuard, interruptibly
from gpa._util.errors import Failure, unpacked
from gpa.parallel.mpi.mailbox import Mailbox, poll
from gpa.parallel.pool import Reply, WorkerPool

T = TypeVar("T")
R = TypeVar("R")


class _End(NamedTuple):
    """From rank 0, a step's outcome. After a failure, it is each rank's last message too."""

    outcome: Any = None


class RankPool(WorkerPool):
    """Worker i is rank i + 1. A worker's failure is raised by `receive`."""

    def __init__(self, mailbox: Mailbox, guard: SignalGuard) -> None:
        self._mailbox, self.guard = mailbox, guard
        self.rank, self.size, self.workers = mailbox.rank, mailbox.size, mailbox.size - 1
        self._followers = range(1, self.size)
        self._ordered_at = time.perf_counter()

    # Every rank

    def together(self, action: Callable[[], T], combine: Callable[[list[T]], R]) -> R:
        """Runs `action` on every rank, and gives all what rank 0 makes of their results."""

        def gather() -> R:
            mine, theirs = interruptibly(action), dict(self.replies(self.workers))
            return combine([mine, *(theirs[worker] for worker in sorted(theirs))])

        if self.rank:
            shared: R = self.follow(lambda: self.reply(interruptibly(action)))
            return shared
        return self.lead(gather)

    def each(self, action: Callable[[], T]) -> T:
        """This rank's result of `action`. If it raises on any rank, it raises on all."""
        mine: list[T] = []
        self.together(lambda: mine.append(action()), len)
        return mine[0]

    def from_first(self, action: Callable[[], T]) -> T:
        """The result of `action`, which only rank 0 runs."""
        shared: T = self.follow() if self.rank else self.lead(lambda: interruptibly(action))
        return shared

    def is_ending(self) -> bool:
        """Whether the step is over, or has failed somewhere, so that work can be dropped."""
        return any(isinstance(message, _End | Failure) for _, message in self._mailbox.inbox())

    # Rank 0

    def lead(self, action: Callable[[], T]) -> T:
        """Runs `action`, which may give orders, and then gives every rank its outcome."""
        try:
            result = action()
            self._mailbox.send(_End(result), self._followers)
        except BaseException as error:
            self._mailbox.send(_End(Failure(error, self._mailbox.where)), self._followers)
            for _ in self._followers:
                self._skip_to_end()
            raise
        self._mailbox.see_off(self._followers)
        return result

    def send(self, worker: int, order: Any) -> None:
        self._mailbox.send(order, [worker + 1])

    def see_off(self, workers: Collection[int]) -> None:
        self._mailbox.see_off({worker + 1 for worker in workers})

    def receive(self, seconds: float) -> Reply | None:
        def look() -> Any:
            self.guard.check()
            return self._mailbox.take()

        found = poll(look, seconds)
        return (found[0] - 1, unpacked(found[1])) if found else None

    def replies(self, count: int) -> list[Reply]:
        return [reply for _ in range(count) if (reply := self.receive(math.inf))]

    # The other ranks

    def follow(self, work: Callable[[], None] = lambda: None) -> Any:
        """Does this rank's `work` for a step, and then returns or raises the step's outcome.

        `work` may raise only while rank 0 awaits a reply, since otherwise nobody is listening.
        """
        try:
            work()
        except BaseException as error:
            self.reply(Failure(error, self._mailbox.where))
        outcome = self._skip_to_end()
        if isinstance(outcome, Failure):
            self.reply(_End())
        return unpacked(outcome)

    def next_order(self, seconds: float = math.inf) -> Any:
        """None if none comes in time, or the step is ending."""
        inbox = poll(self._mailbox.inbox, seconds, worked=time.perf_counter() - self._ordered_at)
        if not inbox or any(isinstance(message, _End) for _, message in inbox):
            return None
        self._ordered_at = time.perf_counter()
        return inbox.popleft()[1]

    def reply(self, message: Any) -> None:
        self._mailbox.send(message, [0])

    def _skip_to_end(self) -> Any:
        while not isinstance(message := poll(self._mailbox.inbox).popleft()[1], _End):
            pass
        return message.outcome


@contextmanager
def rank_pool(comm: Any) -> Iterator[RankPool]:
    """Every rank of `comm` must enter this. Inside, signals wait for a moment that suits all."""
    mailbox = Mailbox(comm)
    with SignalGuard(active=True) as guard:
        try:
            yield RankPool(mailbox, guard)
        finally:
            mailbox.close()
