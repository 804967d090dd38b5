"""Cutting a study into shards: shares of about equal work, each for one job of an array."""

import heapq
import re
from typing import Any, NamedTuple

from gpa import _checks
from gpa.study.definition.effort import estimate
from gpa.study.definition.methods import Entry
from gpa.study.definition.problems import Case, case_name
from gpa.study.definition.study import Study

MAX_SHARDS = 100_000


class Shard(NamedTuple):
    number: int = 1  # counted from 1
    total: int = 1

    def __str__(self) -> str:
        return f"{self.number}/{self.total}"


class Portion(NamedTuple):
    """Some runs of one method on one problem."""

    entry: Entry
    case: Case
    runs: range


def as_shard(given: Any) -> Shard:
    """From "2/8" or (2, 8). None is the whole study."""
    if given is None:
        return Shard()
    if isinstance(given, str) and (
        match := re.fullmatch(r"\s*(\d{1,9})\s*/\s*(\d{1,9})\s*", given)
    ):
        given = int(match[1]), int(match[2])
    if not isinstance(given, tuple | list) or len(given) != 2:
        raise ValueError(f"shard is {_checks.brief(given)}; write 2/8 for the second of eight")
    total = _checks.integer("the number of shards", given[1], 1, MAX_SHARDS)
    number = _checks.integer("shard", given[0], 0)
    if not 1 <= number <= total:
        raise ValueError(
            f"there is no shard {number}/{total}; they count from 1/{total} to {total}/{total}, "
            f"as the jobs of `--array=1-{total}` do"
        )
    return Shard(number, total)


def portions(study: Study, shard: Shard) -> list[Portion]:
    """A shard's runs, longest first. They depend on the study alone, not on its order.

    The runs of each method on each problem are spread as evenly as their number allows, so that a
    wrong estimate of their time does little harm. The odd ones go to the shards with least work.
    """
    pairs = sorted(study.pairs(), key=lambda p: (-estimate(*p), case_name(p[1].key), p[0].label))
    loads = [(0.0, place) for place in range(shard.total)]
    mine, found = shard.number - 1, []
    for entry, case in pairs:
        each, odd = divmod(case.runs, shard.total)
        takers, seconds = [heapq.heappop(loads) for _ in range(odd)], estimate(entry, case)
        for load, place in takers:
            heapq.heappush(loads, (load + seconds, place))
        first = each * mine + sum(place < mine for _, place in takers)
        if count := each + any(place == mine for _, place in takers):
            found.append(Portion(entry, case, range(first, first + count)))
    return found
