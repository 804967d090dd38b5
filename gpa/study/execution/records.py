"""The shapes of what a sweep's folder holds. They are dicts, since users get them as such."""

from typing import NamedTuple, TypedDict

from gpa._types import Stored
from gpa.study.definition.problems import Key


class Identity(NamedTuple):
    """What tells one run of a folder from another."""

    label: str
    key: Key
    run: int


class Record(TypedDict, total=False):
    """A line of runs.log. A failed run has `failure` in place of `fun` and all that follows."""

    method: str
    suite: str
    function: int | str
    dim: int
    run: int
    seed: int
    versions: Stored
    failure: str
    fun: float
    error: float
    feasible: bool
    nfev: int
    seconds: float
    feasible_from: int | None  # the evaluation from which its history is feasible, if not the first
    nfail: int  # if any evaluation failed
    instance: int  # of a BBOB function
    optimum: float  # of that instance
    details: list[int]  # the offset, length and checksum of its line in details.jsonl


class StoredShard(TypedDict):
    name: str
    # By label, and then by problem: the first run, and one past the last.
    runs: dict[str, dict[str, list[int]]]


class Manifest(TypedDict, total=False):
    """study.json. `planned` and `shard` may be absent."""

    format: int
    numerics: int
    seed: int
    methods: dict[str, Stored]  # by label: Entry.describe
    problems: dict[str, Stored]  # by name: Case.describe
    planned: dict[str, dict[str, int]]  # by label, then problem: the number of runs
    shard: StoredShard


def identity_of(record: Record) -> Identity:
    key = record["suite"], record["function"], record["dim"]
    return Identity(record["method"], key, record["run"])
