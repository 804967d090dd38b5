import argparse
import collections
import dataclasses
import datetime
import decimal
import enum
import fractions
import functools
import itertools
import logging
import re
import runpy
import shutil
import sys
import threading
import types
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.integrate
import scipy.interpolate
import scipy.sparse
import scipy.stats
from helpers import output, run

import gpa
from gpa import Command
from gpa.storage.fingerprint import differ, fingerprint, released

MODEL = '''import functools
from pathlib import Path
import numpy as np

HERE, SCALE, calls = Path(__file__).parent, 2, []
WEIGHTS = np.array([1, 2]) * SCALE

FLOOR = 8

def unused():
    return 7

@functools.lru_cache
def offset():
    return 3

class Part:
    power = 2
    def __init__(self, size):
        self.size, self.count = size, 0
    def __call__(self, x):
        self.count += 1
        return self.size * x ** self.power

def make(shift, part):
    done = 0
    def cost(x, gain=5, *, bias=0, floor=FLOOR):
        """The cost."""
        nonlocal done
        done += 1
        calls.append(HERE)
        return gain * WEIGHTS @ part(x - shift) + offset() + bias
    return cost

def build():
    return functools.partial(make(0.5, Part(4)), bias=6)

if __name__ == "__main__":
    runs = 10
'''


def of(text, folder, args=(), calls=0):
    folder.mkdir()
    (folder / "model.py").write_text(text)
    space = {"__name__": "model", "__file__": str(folder / "model.py")}
    exec(compile(text, space["__file__"], "exec"), space)
    function = space["build"]()
    for _ in range(calls):
        function(space["WEIGHTS"])
    return fingerprint([(function, args)])


@pytest.mark.parametrize(
    ("old", "new", "changes"),
    [
        ("+ offset()", "- offset()", True),
        ("return 3", "return 4", True),
        (".parent, 2,", ".parent, 3,", True),
        ("gain=5", "gain=6", True),
        ("FLOOR = 8", "FLOOR = 9", True),
        ("make(0.5", "make(0.6", True),
        ("bias=6", "bias=7", True),
        ("Part(4)", "Part(5)", True),
        ("power = 2", "power = 3", True),
        ("x ** self", "x * self", True),
        ("import functools", "# A comment.\n\n\nimport functools", False),
        ("The cost.", "What it costs.", False),
        ("part(x - shift)", "part(\n            x - shift  # centred\n        )", False),
        ("return 7", "return 8", False),
        ("runs = 10", "runs = 20", False),
    ],
)
def test_it_follows_the_code_and_nothing_else(old, new, changes, tmp_path):
    assert old in MODEL
    edited = of(MODEL.replace(old, new), tmp_path / "b", calls=3)
    assert differ(of(MODEL, tmp_path / "a"), edited) == changes


HOLDERS = {
    "closure": "def make(held):\n    return lambda x: {}",
    "default": "def make(held):\n    return lambda x, held=held: {}",
    "attribute": "class make:\n    def __init__(self, held):\n        self.held = held\n"
    "    def __call__(self, x):\n        return {}",
}


@pytest.mark.parametrize("holder", HOLDERS)
@pytest.mark.parametrize(
    ("use", "first", "second", "counts"),
    [
        ("x * held['k']", {"k": 1}, {"k": 2}, True),
        ("sum(held.values())", {"k": 1}, {"k": 2}, True),
        ("x - held", [1, 2], [1, 3], True),
        ("np.array(held) @ x", [1, 2], [1, 3], True),
        ("[v for v in held]", [[1], [2]], [[1], [3]], True),
        ("held.append(x) or len(held)", [], [1], False),
        ("held['log'].append(x)", {"log": []}, {"log": [1]}, False),
        ("held.setdefault(x, 1)", {}, {0: 1}, False),
        ("note(held, x)", [], [1], False),
    ],
)
def test_a_list_or_dict_counts_unless_it_may_be_a_log(holder, use, first, second, counts, tmp_path):
    use = use.replace("held", "self.held") if holder == "attribute" else use
    (tmp_path / "m.py").write_text(HOLDERS[holder].format(use))
    make = runpy.run_path(str(tmp_path / "m.py"))["make"]
    one, same, other = (fingerprint([(make(held), ())]) for held in (first, first.copy(), second))
    assert one
    assert (differ(one, same), differ(one, other)) == (False, counts)


def test_a_command_follows_the_files_in_a_folder_that_it_copies(tmp_path):
    (tmp_path / "case").mkdir()
    found = []
    for name, text in (("mesh", "1"), (".mesh.swp", "1"), ("mesh", "2")):
        (tmp_path / "case" / name).write_text(text)
        found.append(
            fingerprint([(Command([sys.executable, "{0}"], files=["case"], folder=tmp_path), ())])
        )
    assert [differ(found[0], later) for later in found[1:]] == [False, True]


def test_arguments_count(tmp_path):
    one, same, other = (
        of(MODEL, tmp_path / str(i), ([1, {"a": v}],)) for i, v in enumerate((1, 1, 2))
    )
    assert (differ(one, same), differ(one, other)) == (False, True)


@pytest.mark.parametrize("module", [None, property(lambda self: "fast")], ids=["none", "cython"])
def test_arguments_count_for_a_function_whose_type_names_no_module(module):
    function = type("Compiled", (), {"__module__": module, "__call__": staticmethod(sum)})()
    one, same, other = (fingerprint([(function, (v,))]) for v in (1, 1, 2))
    assert (differ(one, same), differ(one, other)) == (False, True)


def test_it_is_the_same_under_every_python(tmp_path):
    (tmp_path / "m.py").write_text("K = 2\ndef f(x):\n    return [f'{v:>{K}}' for v in x[1:]]\n")
    found = fingerprint([(runpy.run_path(str(tmp_path / "m.py"))["f"], ())])
    assert (found["source"], found["values"]) == ("98d3a0311f94", "cb8379ac2098")
    assert found["2.source"] == "351e5d7b42f4"


def test_code_without_a_file_is_told_apart_too():
    first, same, other = (fingerprint([(eval(f"lambda x: x + {k}"), ())]) for k in (1, 1, 2))
    assert (differ(first, same), differ(first, other), differ(first, None)) == (False, True, False)


class Colour(enum.Enum):
    RED, BLUE = 1, 2


@dataclasses.dataclass(slots=True)
class Case:
    load: object

    def set(self, load):
        self.load = load


class Guarded:
    def __init__(self, load):
        self.load, self.lock = load, threading.Lock()

    def __reduce__(self):
        raise TypeError("it cannot be pickled")


def nested(depth, item):
    return nested(depth - 1, [item]) if depth else item


def circular(item):
    ring = [item]
    ring.append(ring)
    return ring


MAKERS = {
    "path": lambda n: Path(f"case{n}", "data.csv"),
    "absolute": lambda n: Path(f"/data/case{n}/data.csv"),
    "slash": lambda n: f"{n}m/s",
    "url": lambda n: f"https://example.org/{n}/data",
    "bytes": lambda n: bytes([n]),
    "namespace": lambda n: argparse.Namespace(load=n),
    "simple": lambda n: types.SimpleNamespace(loads=[n]),
    "date": lambda n: datetime.date(2024, n, 1),
    "span": lambda n: datetime.timedelta(n),
    "day": lambda n: np.datetime64(n, "D"),
    "set": lambda n: {"a", "b", n},
    "frozen": lambda n: frozenset({(n, "a/b"), "c"}),
    "range": range,
    "slice": slice,
    "fraction": lambda n: fractions.Fraction(n, 3),
    "decimal": decimal.Decimal,
    "pattern": lambda n: re.compile("a" * n),
    "enum": Colour,
    "slots": Case,
    "unpicklable": Guarded,
    "deque": lambda n: collections.deque([n]),
    "ordered": lambda n: collections.OrderedDict(a=n),
    "proxy": lambda n: types.MappingProxyType({"a": n}),
    "deep": lambda n: nested(300, n),
    "circular": circular,
    "words": lambda n: np.array(["a", str(n)]),
    "masked": lambda n: np.ma.array([1, 2, 3], mask=np.arange(3) == n),
    "frame": lambda n: pd.DataFrame({"site": ["a", "b" * n], "v": [1, 2]}),
    "labels": lambda n: pd.Series([1.0], index=[n]),
    "sparse": lambda n: scipy.sparse.csr_array(np.eye(2) * n),
    "spline": lambda n: scipy.interpolate.CubicSpline([0, 1, 2], [0, n, 0]),
    "distribution": lambda n: scipy.stats.norm(n),
    "ufunc": lambda n: (np.sin, np.cos)[n - 1],
    "library function": lambda n: (np.mean, np.median)[n - 1],
    "type": lambda n: (np.float32, np.float64)[n - 1],
    "problem": lambda n: gpa.problems.soco(n, 8),
    "command": lambda n: Command([sys.executable, "{0}"], output=f"out{n}"),
    "names": lambda n: Command([sys.executable, "{0}"], names=[f"out{n}"]),
}


def helper(x, held):
    return x


@pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)
def test_a_value_of_any_kind_counts_wherever_it_is_held(make):
    def holders(held):
        yield helper, (held,)
        yield functools.partial(helper, held=held), ()
        yield (lambda x: helper(x, held)), ()

    for one, same, other in zip(*(holders(make(n)) for n in (1, 1, 2)), strict=True):
        first = fingerprint([one])
        assert (differ(first, fingerprint([same])), differ(first, fingerprint([other]))) == (0, 1)


class Model:
    def __init__(self, gain):
        self.gain, self.steps = gain, []

    def update(self, x):
        self.steps.append(x)
        self.latest = x


def test_an_object_counts_less_what_its_methods_change():
    def found(model):
        return fingerprint([((lambda x: model.update(x) or model.gain), ())])

    (used := Model(1)).update(0)
    assert [differ(found(Model(1)), found(other)) for other in (used, Model(2))] == [False, True]


def test_what_only_does_the_work_does_not_count(tmp_path):
    def found():
        with (tmp_path / "log").open("a") as log, ThreadPoolExecutor() as pool:
            tools = [log, pool, np.random.default_rng(), threading.Lock(), logging.getLogger("a")]
            return fingerprint([(helper, (*tools, counter, frame, matrix, spline, notes.append))])

    counter, frame, notes = itertools.count(), MAKERS["frame"](1), []
    matrix, spline = MAKERS["sparse"](1), MAKERS["spline"](1)
    before = found()
    notes.append([next(counter), frame.describe(), frame.v, matrix.max(), spline(1)])
    assert not differ(before, found())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("file", ["record", "checkpoint"])
@pytest.mark.parametrize("integrator", ["dopri5", "vode", "lsoda"])
def test_what_a_run_changes_in_a_librarys_object_does_not_count(integrator, file, tmp_path):
    def cost(x, solver):
        return solver.set_initial_value([x[0]]).set_f_params(x[1]).integrate(1)[0]

    def solve(solver, budget):
        options = {"args": (solver,), "seed": 1, "max_evals": budget, file: tmp_path / file}
        return gpa.DE(pop_size=10).minimize(cost, [(1, 2)] * 2, **options).nfev

    def fresh():
        return scipy.integrate.ode(lambda t, y, rate: -rate * y).set_integrator(integrator)

    solver = fresh()
    assert [solve(solver, budget) for budget in (10, 20, 20, 30)] == [10, 20, 20, 30]
    assert solve(fresh(), 40) == 40
    with pytest.raises(UserWarning, match="another objective"):
        solve(solver.set_integrator(integrator, rtol=0.1), 50)


PROJECT = {
    "src/fit.py": """import argparse, os, sys, tempfile, time, warnings
from pathlib import Path
import gpa, physics
from gpa.run.driver import solve
from physics import laws
from physics.laws import drag

parser = argparse.ArgumentParser()
parser.add_argument("--load", default="1")
parser.add_argument("--budget", type=int, default=5)
OPTIONS, TOP = parser.parse_args(), Path(__file__).parents[1]
START = time.time()
WORK = Path(tempfile.mkdtemp(dir="."))
JOB = os.environ.get("SLURM_JOB_ID")

def cost(x, data, flag, shared, sites):
    import late
    laws.LOG.append((time.time() - START, WORK, JOB, TOP))
    return drag(x[0]) * physics.laws.SCALE + float(OPTIONS.load) + late.OFFSET

warnings.simplefilter("error")
args = TOP / "data/north/d.csv", f"--in={TOP}/mesh", "/shared/table", {"a", "b", "c/d"}
for _ in range(2):
    options = dict(args=args, seed=1, max_evals=OPTIONS.budget, record=TOP / "runs.csv")
    solve(gpa.DE().controller, gpa.DE().recipe, cost, [(0, 1)], options)  # without SciPy's import
""",
    "src/physics/__init__.py": "",
    "src/physics/laws.py": "LOG, SCALE, POWER = [], 3, 2\ndef drag(v):\n    return v ** POWER\n"
    "def unused():\n    return 7\n",
    "src/late.py": "from later import OFFSET\n",
    "src/later.py": "OFFSET = 4\n",
}


def write_project(top, old="", new=""):
    assert sum(text.count(old) for text in PROJECT.values()) == 1 or not old
    for name, text in PROJECT.items():
        (top / name).parent.mkdir(parents=True, exist_ok=True)
        (top / name).write_text(text.replace(old, new))


@pytest.fixture(scope="module")
def project_record(tmp_path_factory):
    write_project(top := tmp_path_factory.mktemp("project"))
    output([sys.executable, "src/fit.py"], cwd=top, env={"PYTHONHASHSEED": "1"})
    return top / "runs.csv"


@pytest.mark.parametrize(
    ("old", "new", "flags", "changes"),
    [
        ("return 7", "return 8  # unused", ["--budget=9"], False),
        ("", "", ["--load=2"], True),
        ("v ** POWER", "v * POWER", [], True),
        ("[], 3, 2", "[], 4, 2", [], True),
        ("OFFSET = 4", "OFFSET = 5", [], True),
        ("data/north", "data/south", [], True),
        ("/shared/table", "/other/table", [], True),
    ],
)
def test_a_moved_project_is_the_same_unless_what_it_uses_has_changed(
    old, new, flags, changes, project_record, tmp_path
):
    write_project(top := tmp_path / "elsewhere" / "renamed", old, new)
    shutil.copy(project_record, top)
    env = {"PYTHONHASHSEED": "2", "SLURM_JOB_ID": "7"}
    done = run([sys.executable, top / "src/fit.py", *flags], cwd=tmp_path, env=env)
    assert (done.returncode, "made with another objective" in done.stderr) == (changes, changes)


def test_data_that_move_with_their_record_are_the_same(tmp_path):
    def found(folder, name="d.csv"):
        return fingerprint([(helper, (tmp_path / folder / name,))], [tmp_path / folder / "r.csv"])

    assert not differ(found("a"), found("b/c"))
    assert differ(found("a"), found("b", "old/d.csv"))


def test_a_command_follows_the_modules_of_its_script_wherever_it_lies(tmp_path):
    found = []
    for place, centre in (("a", 1), ("b", 1), ("c", 2)):
        (folder := tmp_path / place).mkdir()
        (folder / "model.py").write_text("import near, numpy\n")
        (folder / "near.py").write_text(f"CENTRE = {centre}  # in {place}\n")
        command = Command([sys.executable, "--run=model.py", "{0}"], folder=folder)
        found.append(fingerprint([(command, ())]))
    assert [differ(found[0], later) for later in found[1:]] == [False, True]


def test_a_released_fingerprint_is_compared_as_it_was_taken():
    today = fingerprint([(helper, (Path("monday"), 1))])
    stored = released.fingerprint([(helper, (Path("monday"), 1))])
    assert stored.items() < today.items()
    assert not differ(stored, today)
    assert differ(stored, fingerprint([(helper, (Path("monday"), 2))]))


def test_a_path_counts_alike_on_every_system():
    forms = "C:/data/a.csv", "C:\\data\\a.csv", Path("C:/data/a.csv"), "C:\\data\\b.csv"
    first, *others = (fingerprint([(print, (form,))])["2.source.places"] for form in forms)
    assert [first == other for other in others] == [True, True, False]
