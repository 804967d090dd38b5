"""The sharing of work, on a pool whose clock is simulated."""

import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpa.parallel.pool import Sharing, WorkerPool


class Simulated(WorkerPool):
    """An order is an item's number and its duration."""

    def __init__(self, workers):
        self.workers, self.now, self.most_held, self.done = workers, 0.0, 0, []
        self.queues = [[] for _ in range(workers)]

    def send(self, worker, order):
        queue = self.queues[worker]
        queue.append((max([self.now, *(end for end, _ in queue)]) + order[1], order[0]))
        self.most_held = max(self.most_held, len(queue))
        self.done.append(order[0])

    def receive(self, seconds):
        end, worker = min((queue[0][0], i) for i, queue in enumerate(self.queues) if queue)
        if end > self.now and not seconds:
            return None
        self.now = max(self.now, end)
        return worker, self.queues[worker].pop(0)[1]

    def work_here(self, order):
        self.now += order[1]
        self.done.append(order[0])
        return order[0]


def share(times, workers, depth, helping):
    pool = Simulated(workers)
    here = pool.work_here if helping else None
    sharing = Sharing(pool, range(len(times)), lambda i: (i, times[i]), depth, here)
    return pool, list(filter(None, sharing))


@given(st.lists(st.floats(0, 9), max_size=50), st.integers(1, 9), st.integers(1, 4), st.booleans())
def test_each_item_is_done_once_and_meets_its_own_reply(times, workers, depth, helping):
    pool, pairs = share(times, workers, depth, helping)
    assert sorted(pairs) == [(i, i) for i in range(len(times))]
    assert sorted(pool.done) == list(range(len(times)))
    assert pool.most_held <= depth


@pytest.mark.parametrize("ranks", [2, 3, 4, 8, 16, 30, 60, 100])
def test_equal_items_take_the_fewest_rounds(ranks):
    assert share([1.0] * 60, ranks - 1, 4, True)[0].now == -(-60 // ranks)


def test_uneven_items_finish_sooner_than_in_equal_shares():
    chance, shared, equal = random.Random(1), 0, 0
    for _ in range(50):
        times = [chance.uniform(0.5, 1.5) for _ in range(60)]
        shared += share(times, 7, 4, True)[0].now
        equal += max(sum(times[rank::8]) for rank in range(8))
    assert shared < 0.95 * equal
