"""The sharing of work, on a crew whose clock is simulated."""

import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpa.parallel.crew import Crew, Sharing


class Simulated(Crew):
    """An order is an item's number and its duration."""

    def __init__(self, members):
        self.members, self.now, self.most_held, self.done = members, 0.0, 0, []
        self.queues = [[] for _ in range(members)]

    def send(self, member, order):
        queue = self.queues[member]
        queue.append((max([self.now, *(end for end, _ in queue)]) + order[1], order[0]))
        self.most_held = max(self.most_held, len(queue))
        self.done.append(order[0])

    def receive(self, seconds):
        end, member = min((queue[0][0], i) for i, queue in enumerate(self.queues) if queue)
        if end > self.now and not seconds:
            return None
        self.now = max(self.now, end)
        return member, self.queues[member].pop(0)[1]

    def work_here(self, order):
        self.now += order[1]
        self.done.append(order[0])
        return order[0]


def share(times, members, depth, helping):
    crew = Simulated(members)
    here = crew.work_here if helping else None
    sharing = Sharing(crew, range(len(times)), lambda i: (i, times[i]), depth, here)
    return crew, list(filter(None, sharing))


@given(st.lists(st.floats(0, 9), max_size=50), st.integers(1, 9), st.integers(1, 4), st.booleans())
def test_each_item_is_done_once_and_meets_its_own_reply(times, members, depth, helping):
    crew, pairs = share(times, members, depth, helping)
    assert sorted(pairs) == [(i, i) for i in range(len(times))]
    assert sorted(crew.done) == list(range(len(times)))
    assert crew.most_held <= depth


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
