"""A study: which methods run on which problems, how often, and from which seed."""

import hashlib
import json
import os
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypedDict

from gpa._system.machine import usable_memory
from gpa._util import checks
from gpa._util.errors import Notice
from gpa.engines.protocol import MAX_CELLS
from gpa.parallel.blas import ONE_THREAD, limited
from gpa.study.definition.methods import Entry, make_entries
from gpa.study.definition.problems import SUITE_KEYS, Case, Key, case_name, make_cases
from gpa.study.definition.solvers import takes

if TYPE_CHECKING:
    from typing_extensions import Unpack

MAX_RUNS = 2_000_000
BYTES_A_RUN = 2000  # of memory, to read its record
KEYS = ("methods", "grid", "problems", "seed", "numerics", *SUITE_KEYS)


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


class Description(TypedDict, total=False):
    """The arguments of `Study`, which describes them."""

    methods: Any
    grid: Mapping[str, Sequence[Any]] | None
    suite: str | None
    dims: int | str | Iterable[int] | None
    functions: int | str | Iterable[int] | None
    problems: Any
    runs: int | None
    max_evals: int | None
    evals_per_dim: int | None
    seed: int | None
    numerics: int | None
    data_dir: str | os.PathLike[str] | None


class Study:
    """A comparison of methods: which of them run on which problems, and how often.

    It is checked when it is made. `sweep` does its runs.

    Parameters
    ----------
    methods : str, sequence or dict
        Names separated by commas, or a list of names, method objects, outside solvers and dicts of
        settings. A dict gives each method a label of your choice.
    grid : dict
        A list of values for each of some settings, as in ``{"F": [0.3, 0.5]}``. Each method that
        has such a setting becomes one method for each value, with a label such as "de F=0.3".
    suite : str
        A benchmark suite to take problems from: "soco", "cec2011", "cec2013", "cec2013lsgo",
        "cec2017" or "bbob".
    dims : int, str or sequence of int
        The numbers of variables, as in "10,30". The default is the suite's usual ones. Where each
        function has its own number, this chooses among the functions.
    functions : int, str or sequence of int
        The suite's functions, as in "1-5,7". The default is all.
    problems : sequence
        Further problems. Each is a problem object, or a dict with the keys that a problem has in a
        study file.
    runs : int
        How often each method runs on each problem. The default is what the suite's authors set.
    max_evals : int
        The budget of each run. The default is what the suite's authors set.
    evals_per_dim : int
        The budget for each variable, in place of `max_evals`.
    seed : int
        The seed from which every run's own seed follows. The default is 1.
    numerics : int
        The version of seeded results. The default is that of the sweep's folder, or the latest.
    data_dir : path
        A folder with the original shift vectors of SOCO.

    Examples
    --------
    >>> from gpa import study
    >>> len(study.Study(suite="soco", dims=10, functions="1-3", methods="de,pso", runs=5))
    30
    """

    @limited(ONE_THREAD)  # the user's files are loaded here, and must compute as in a worker
    def __init__(self, **description: "Unpack[Description]") -> None:
        checks.keywords("a study", description, KEYS)
        given: dict[str, Any] = {
            key: value for key, value in description.items() if value is not None
        }
        self.seed = checks.integer("seed", given.get("seed", 1), 0, 2**128)
        self.numerics = checks.numerics(given["numerics"]) if "numerics" in given else None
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
        self.entries = make_entries(given.get("methods", []), given.get("grid"))
        if len(self) > MAX_RUNS:
            raise ValueError(
                f"the study has {len(self):,} runs ({len(self.entries):,} methods on "
                f"{len(self.cases):,} problems), and the limit is {MAX_RUNS:,}; split it up"
            )
        if len(self) * BYTES_A_RUN > (memory := usable_memory()):
            raise ValueError(
                f"the study has {len(self):,} runs, and this process may use "
                f"{memory / 1e9:.1f} GB, which is enough for {int(memory / BYTES_A_RUN):,}; "
                "split it up"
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
