"""The one way in which work is shared, among processes or ranks, in a run or a sweep."""

import math
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import Any, Generic, TypeVar

T = TypeVar("T")
Reply = tuple[int, Any]  # a worker, and its answer to the oldest order that it holds

WAIT = 0.2  # seconds between two turns of an idle caller


class WorkerPool(ABC):
    """Numbered workers in other processes. Each answers its orders one by one, in their order."""

    workers: int

    @abstractmethod
    def send(self, worker: int, order: Any) -> None:
        """Never waits for the worker to finish what it is doing."""

    @abstractmethod
    def receive(self, seconds: float) -> Reply | None:
        """The next reply, if one comes in time."""

    def see_off(self, workers: Collection[int]) -> None:  # noqa: B027
        """Makes sure that these idle workers get their orders while this process is busy."""


class Shifts(Generic[T]):
    """Which item each worker has, where none ever holds more than one."""

    def __init__(self, pool: WorkerPool) -> None:
        self._pool, self._held = pool, dict[int, T]()

    def give(self, item: T, order: Any) -> None:
        worker = next(worker for worker in range(self._pool.workers) if worker not in self._held)
        self._held[worker] = item
        self._pool.send(worker, order)

    def next_ended(self) -> tuple[T, Any] | None:
        reply = self._pool.receive(WAIT)
        return reply and (self._held.pop(reply[0]), reply[1])


class Sharing(Generic[T]):
    """Gives each item to whichever worker is free, and yields it with the worker's reply.
    While nothing happens it yields None now and then.

    `depth` is the most orders that a worker may hold. Those beyond the first keep it busy while
    this process is not listening, but can be stuck behind a slow one, so they are given only
    while plenty of items are left. `depth` and `waiting` may be changed along the way.

    With `work_here`, this process takes items too: whenever every worker has an order in
    reserve, and the very last one.

    Past the `deadline`, by time.monotonic, the items that have not been given out are dropped.
    """

    def __init__(
        self,
        pool: WorkerPool,
        items: Iterable[T],
        as_order: Callable[[T], Any],
        depth: int = 1,
        work_here: Callable[[Any], Any] | None = None,
        deadline: float = math.inf,
    ) -> None:
        self.waiting, self.depth = deque(items), depth
        self._pool, self._as_order, self._work_here = pool, as_order, work_here
        self._held: list[deque[T]] = [deque() for _ in range(pool.workers)]
        self._out, self._deadline = 0, deadline

    def __iter__(self) -> Iterator[tuple[T, Any] | None]:
        while self.waiting or self._out:
            woken = self._fill(1)
            depth = self._affordable_depth()
            for level in range(2, depth + 1):
                self._fill(level)
            seconds = WAIT
            if self._work_here is not None and (depth > 1 or len(self.waiting) == 1):
                self._pool.see_off(woken)
                item, seconds = self.waiting.popleft(), 0
                yield item, self._work_here(self._as_order(item))
            while self._out and (reply := self._pool.receive(seconds)):
                self._out, seconds = self._out - 1, 0
                yield self._held[reply[0]].popleft(), reply[1]
            if seconds:
                yield None
            if time.monotonic() >= self._deadline:
                self.waiting.clear()

    def _fill(self, level: int) -> list[int]:
        """Gives one more order to the workers that hold fewer than `level`, and returns them."""
        short = [worker for worker, held in enumerate(self._held) if len(held) < level]
        del short[len(self.waiting) :]
        for worker in short:
            self._held[worker].append(self.waiting.popleft())
            self._pool.send(worker, self._as_order(self._held[worker][-1]))
        self._out += len(short)
        return short

    def _affordable_depth(self) -> int:
        for depth in range(self.depth, 1, -1):
            needed = sum(max(0, depth - len(held)) for held in self._held)
            if len(self.waiting) - needed > (depth - 2) * len(self._held):
                return depth
        return 1
