"""Checking that this machine gives the bits that others gave."""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from gpa import _core
from gpa._system.machine import host_name
from gpa._util.types import Array
from gpa._util.version import NUMERICS
from gpa.methods import GPALS_DE, GPALS_PSO, METHODS, Auto, Method, get_method
from gpa.parallel.mpi import among_ranks
from gpa.parallel.mpi.ranks import rank_pool
from gpa.problems.constraints.kinds import VectorizedConstraint
from gpa.problems.variables.choices import Choice
from gpa.run.numerics import VERSIONS
from gpa.suites import SUITES, Problem, cec2013, soco


class Verdict(NamedTuple):
    checked: int
    mismatches: list[str]
    skipped: int = 0


def _ring(rows: Array) -> Array:
    return np.asarray(rows[:, 0] * rows[:, 0] + rows[:, 1] * rows[:, 1])


def _group(rows: Array) -> Array:
    return np.asarray(abs(rows.cumsum(axis=1) - 1).cumsum(axis=1)[:, -1])


def _groups(rows: Array) -> Array:
    return _group(rows[:, ::3]) + _group(rows[:, 1::3]) + _group(rows[:, 2::3])


_SUMS = SimpleNamespace(A=[[1.0] * 8, [1, 2, 3, 0, 0, 0, 0, 0]], lb=[5, -np.inf], ub=[5, 0])
_OPEN = {"bounds": [(None, None)] * 4 + [(0, None)] * 4, "x0": [3] * 8}
# Runs that take other paths than a built-in problem alone does: a method, and its options.
SITUATIONS: dict[str, tuple[Method, Any]] = {
    "auto on a short budget": (Auto(), {"max_evals": 300}),
    "auto in batches": (Auto(batch=16), {}),
    "auto with wide bounds": (Auto(), {"bounds": [(-1e9, 1e9)] * 4 + [(1e-6, 1e3)] * 4}),
    "auto with integers": (Auto(), {"integrality": True}),
    "auto with noise": (Auto(), {"noisy": True}),
    "auto with an equality": (Auto(), {"constraints": VectorizedConstraint(_ring, 9, 9)}),
    "auto on few evaluations": (Auto(), {"max_evals": 120}),
    "auto on few batches, with a limit": (
        Auto(batch=8),
        {"max_evals": 160, "constraints": VectorizedConstraint(_ring, 9, np.inf)},
    ),
    "gpals-de with linear constraints": (GPALS_DE(), {"constraints": _SUMS}),
    "gpals-de by ratio": (GPALS_DE(), {"bounds": [(1e-3, 9)] * 8, "log_scale": True}),
    "auto with choices": (
        Auto(),
        {
            "bounds": [Choice(range(-3, 3), False)] * 3 + [Choice([-2, 0.5, 7])] + [(-5, 5)] * 4,
            "max_evals": 250,
        },
    ),
    "auto with open ranges": (Auto(), _OPEN),
    "gpals-pso with open ranges": (GPALS_PSO(), _OPEN),
    "asynchronous auto": (Auto(batch=8), {"asynchronous": True, "max_evals": 400}),
    "auto on groups": (
        Auto(),
        {"func": _groups, "bounds": [(-5, 5)] * 30, "vectorized": True, "max_evals": 9000},
    ),
    "auto on a large group": (
        Auto(without=["newton", "hop", "compass", "sweep", "cma"]),
        {"func": _group, "bounds": [(-5, 5)] * 210, "vectorized": True, "max_evals": 20_000},
    ),
}


def _digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:16]


def digests_file(numerics: int) -> Path:
    return Path(__file__).parent / "data" / f"digests-{numerics}.json"


def stored_digests(numerics: int) -> dict[str, str]:
    """A version's file holds only the digests that are new in it, or differ from those before."""
    digests: dict[str, str] = json.loads(digests_file(numerics).read_text())
    return digests


def compute_digests(numerics: int, names: Iterable[str] | None = None) -> dict[str, str]:
    """Of built-in functions' values, and of methods' seeded runs; by default of all."""
    functions = {
        (problem := _shipped(suite.name, number, 30)).name: (problem, number)
        for suite in SUITES.values()
        for number in suite.functions
    }

    def digest(name: str) -> str:
        if name in functions:
            return _of_function(*functions[name])
        return (_of_situation if name in SITUATIONS else _of_method)(name, numerics)

    every = [*functions, *METHODS, *SITUATIONS]
    return {name: digest(name) for name in (every if names is None else names)}


def _of_function(problem: Problem, key: int) -> str:
    unit = _core.sample("uniform", key, 13 * 30).reshape(13, 30)
    return _digest(problem((2 * unit - 1) * problem.bounds[:, 1]).tolist())


def _covered(result: Any) -> tuple[Any, ...]:
    """What a run's digest covers. Unless its version says otherwise, that is only numbers."""
    steps = result.trajectory
    if not VERSIONS[result.numerics].digests_words:
        steps = _numbers(steps)
    return result.x.tolist(), result.fun, result.nfev, steps


def _numbers(value: Any) -> list[float]:
    if isinstance(value, dict | list):
        items = value.values() if isinstance(value, dict) else value
        return [number for item in items for number in _numbers(item)]
    return [value] if isinstance(value, int | float) else []


def _of_method(name: str, numerics: int) -> str:
    runs = [
        get_method(name).minimize(
            problem, seed=2019, max_evals=4000 * problem.dim, numerics=numerics
        )
        for problem in (
            _shipped("soco", 14, 11),
            _shipped("soco", 5, 8),
            _shipped("cec2013", 28, 5),
        )
    ]
    return _digest([_covered(result) for result in runs])


def _of_situation(name: str, numerics: int) -> str:
    method, options = SITUATIONS[name]
    usual = {"seed": 2019, "max_evals": 5000, "numerics": numerics}
    result = method.minimize(**{"func": _shipped("soco", 14, 8)} | usual | options)
    return _digest(*_covered(result))


def _shipped(suite: str, function: int, dim: int) -> Problem:
    return soco(function, dim, data_dir="") if suite == "soco" else cec2013(function, dim)


def verify_machine(comm: Any = None) -> Verdict:
    """Checks that this machine gives the same seeded results as every other.

    It repeats short runs of every method, under every version of seeded results, and compares
    their checksums with the ones that gpa ships.

    Parameters
    ----------
    comm : mpi4py communicator, optional
        Every rank of it is checked.

    Returns
    -------
    Verdict
        A named tuple, with the number `checked` and a list of `mismatches` in words.

    Examples
    --------
    >>> from gpa import study
    >>> study.verify_machine().mismatches
    []
    """
    rank = comm.rank if comm else 0
    place = f"{host_name()}, rank {rank}, instruction set {_core.PATH}"

    def compare() -> Verdict:
        expected: dict[str, str] = {}
        checked, mismatches = 0, []
        for numerics in range(1, NUMERICS + 1):
            expected |= stored_digests(numerics)
            checked += len(expected)
            mismatches += [
                f"{name} under numerics {numerics} on {place}: "
                f"expected {expected[name]}, got {digest}"
                for name, digest in compute_digests(numerics, expected).items()
                if digest != expected[name]
            ]
        return Verdict(checked, mismatches)

    if not among_ranks(comm):
        return compare()
    with rank_pool(comm) as ranks:
        return ranks.together(compare, summed)


def summed(verdicts: list[Verdict]) -> Verdict:
    mismatches = [line for verdict in verdicts for line in verdict.mismatches]
    return Verdict(sum(v.checked for v in verdicts), mismatches, verdicts[0].skipped)
