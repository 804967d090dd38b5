"""Checking that this machine gives the bits that others gave."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any, NamedTuple

from gpa import _core
from gpa.methods import METHODS, get_method
from gpa.parallel.mpi import among_ranks
from gpa.parallel.team import team_of
from gpa.suites import SUITES, Problem, cec2013, soco

DIGESTS = Path(__file__).parent / "data" / "digests-1.json"


class Verdict(NamedTuple):
    checked: int
    mismatches: list[str]
    skipped: int = 0


def _digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:16]


def compute_digests() -> dict[str, str]:
    """Of every built-in function's values, and of seeded runs of every method."""
    digests = {}
    for suite in SUITES.values():
        for function in suite.functions:
            problem = _shipped(suite.name, function, 30)
            unit = _core.sample("uniform", function, 13 * 30).reshape(13, 30)
            digests[problem.name] = _digest(problem((2 * unit - 1) * problem.bounds[:, 1]).tolist())
    problems = _shipped("soco", 14, 11), _shipped("soco", 5, 8), _shipped("cec2013", 28, 5)
    for name in METHODS:
        runs = [get_method(name).minimize(p, seed=2019, max_evals=4000 * p.dim) for p in problems]
        digests[name] = _digest([(r.x.tolist(), r.fun, r.nfev, r.trajectory) for r in runs])
    return digests


def _shipped(suite: str, function: int, dim: int) -> Problem:
    return soco(function, dim, data_dir="") if suite == "soco" else cec2013(function, dim)


def verify_machine(comm: Any = None) -> Verdict:
    """Recomputes the stored digests here, or on every rank of `comm`."""

    def compare() -> Verdict:
        expected = json.loads(DIGESTS.read_text())
        place = (
            f"{os.uname().nodename}, rank {comm.rank if comm else 0}, instruction set {_core.PATH}"
        )
        mismatches = [
            f"{name} on {place}: expected {expected[name]}, got {digest}"
            for name, digest in compute_digests().items()
            if digest != expected[name]
        ]
        return Verdict(len(expected), mismatches)

    if not among_ranks(comm):
        return compare()
    with team_of(comm) as team:
        return team.together(compare, summed)


def summed(verdicts: list[Verdict]) -> Verdict:
    mismatches = [line for verdict in verdicts for line in verdict.mismatches]
    return Verdict(sum(v.checked for v in verdicts), mismatches, verdicts[0].skipped)
