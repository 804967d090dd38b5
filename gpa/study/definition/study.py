"""A study: which methods run on which problems, how often, and from which seed."""

import hashlib
import json
import os
import resource
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

from gpa import _checks
from gpa._blame import Notice
from gpa.engines.protocol import MAX_CELLS
from gpa.study.definition.meter import takes
from gpa.study.definition.methods import Entry, make_entries
from gpa.study.definition.problems import SUITE_KEYS, Case, Key, case_name, make_cases

MAX_RUNS = 2_000_000
BYTES_A_RUN = 2000  # of memory, to read its record
KEYS = ("methods", "problems", "seed", "numerics", *SUITE_KEYS)


class Unit(NamedTuple):
    """One run."""

    entry: Entry
    case: Case
    run: int
    seed: int
    numerics: int


def run_seed(study_seed: int, label: str, key: Key, run: int) -> int:
    """53 bits that depend on nothing but the study's seed and the run's identity."""
    digest = hashlib.sha256(json.dumps([study_seed, label, *key, run]).encode()).digest()
    return int.from_bytes(digest[:8], "big") >> 11


def _memory() -> float:
    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    fitted = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return fitted if limit == resource.RLIM_INFINITY else min(limit, fitted)


class Study:
    """A checked description of a sweep. docs/studies.md describes the arguments.

    Parameters
    ----------
    methods
        Names, method objects, outside solvers or tables of settings; or a dict of them by label.
    suite, dims, functions, data_dir
        Picks from a suite. By default, all its functions at the thesis's dimensions.
    problems
        Further problems: objects, or tables that pick from a suite or describe your own.
    runs, max_evals, evals_per_dim
        By default, each suite's protocol.
    seed : int
    numerics : int
        The version of seeded results. By default that of the sweep's folder, or else the latest.
    """

    def __init__(self, **given: Any) -> None:
        _checks.keywords("a study", given, KEYS)
        given = {key: value for key, value in given.items() if value is not None}
        self.seed = _checks.integer("seed", given.get("seed", 1), 0, 2**128)
        self.numerics = _checks.numerics(given["numerics"]) if "numerics" in given else None
        defaults = {key: given[key] for key in SUITE_KEYS if key in given}
        problems = given.get("problems", [])
        items = list(problems) if isinstance(problems, list | tuple) else [problems]
        picks = {key: defaults.pop(key) for key in ("suite", "dims", "functions") if key in given}
        if picks:
            items.insert(0, picks)
        if not items:
            raise ValueError("the study has no problems; give a suite, such as soco, or problems")
        cases: dict[Key, Case] = {}
        for case in (case for item in items for case in make_cases(item, defaults)):
            if cases.setdefault(case.key, case) is not case:
                raise ValueError(f"the study has {case_name(case.key)} twice; name or drop one")
        self.cases = list(cases.values())
        self.entries = make_entries(given.get("methods", []))
        if len(self) > MAX_RUNS:
            raise ValueError(
                f"the study has {len(self):,} runs ({len(self.entries):,} methods on "
                f"{len(self.cases):,} problems), and the limit is {MAX_RUNS:,}; split it up"
            )
        if len(self) * BYTES_A_RUN > (memory := _memory()):
            raise ValueError(
                f"the study has {len(self):,} runs, and this process may use {memory / 1e9:.1f} "
                "GB, "
                f"which is enough for {int(memory / BYTES_A_RUN):,}; split it up"
            )
        self._check_pairs()

    def _check_pairs(self) -> None:
        """What one of the methods cannot do on one of the problems."""
        largest = max(self.cases, key=lambda case: case.key[2])
        timed = [case for case in self.cases if "timeout" in case.options]
        constrained = [case for case in self.cases if case.options.get("constraints")]
        for entry in self.entries:
            if entry.method is not None:
                size = entry.method.controller.first_size(largest.key[2], largest.max_evals)
                if size * largest.key[2] > MAX_CELLS:
                    raise ValueError(
                        f"{entry.label} has a population of {size:,} on {case_name(largest.key)}, "
                        f"and the limit for population × variables is {MAX_CELLS:,}; lower pop_size"
                    )
            elif timed:
                raise ValueError(
                    f"{case_name(timed[0].key)} has a timeout, which cannot end the evaluations of "
                    f"the outside solver {entry.label}; leave one of them out"
                )
            elif constrained and not takes(entry.solve(), "constraints"):
                warnings.warn(
                    f"{entry.label} has no parameter named constraints, so it is not told those of "
                    f"{case_name(constrained[0].key)}. Only its feasible points will count",
                    Notice,
                    stacklevel=3,
                )

    def __len__(self) -> int:
        return min(len(self.entries) * sum(case.runs for case in self.cases), 2**62)

    def unit(self, entry: Entry, case: Case, run: int, numerics: int) -> Unit:
        return Unit(entry, case, run, run_seed(self.seed, entry.label, case.key, run), numerics)

    def pairs(self) -> Iterator[tuple[Entry, Case]]:
        return ((entry, case) for case in self.cases for entry in self.entries)
