"""The rough seconds of a study's runs, and cutting it into shards of about equal work.

Those seconds also order the runs, and tell the time left before any run has been timed.
"""

import heapq
import re
from typing import Any, NamedTuple

from gpa._util import checks
from gpa._util.types import Stored
from gpa.study.definition.methods import Entry
from gpa.study.definition.problems import Case, Key, case_name
from gpa.study.definition.study import Study

MAX_SHARDS = 100_000
# A CEC-2013 evaluation's cost in rotations, transformations included.
_CEC_WORK = [
    *(1, 2, 4, 2, 1, 2, 6, 8, 7, 2, 4, 6, 6, 3),
    *(3, 5, 2, 4, 2, 5, 8, 5, 7, 13, 13, 16, 16, 15),
]


def estimate(entry: Entry, case: Case) -> float:
    return rough_seconds(entry.method.recipe if entry.method else None, case.key, case.max_evals)


def rough_seconds(recipe: Stored | None, key: Key, max_evals: int) -> float:
    """`recipe` is None for an outside solver."""
    suite, function, dim = key
    sparse = recipe is not None and (recipe["settings"] or {}).get("crossover") == "exp"
    engine = 2e-5 if recipe is None else 2e-7 if sparse else 2e-7 + 4e-9 * dim
    if suite == "cec2013":
        return max_evals * (engine + _CEC_WORK[int(function) - 1] * dim * (1.5e-9 + 3e-11 * dim))
    return max_evals * (engine + (0 if suite == "soco" else 1e-5))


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
        raise ValueError(f"shard is {checks.brief(given)}; write 2/8 for the second of eight")
    total = checks.integer("the number of shards", given[1], 1, MAX_SHARDS)
    number = checks.integer("shard", given[0], 0)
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
