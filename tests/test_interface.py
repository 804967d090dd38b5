"""What a user sees of the public names: in `help`, in an editor and in a type checker."""

import ast
import doctest
import importlib
import importlib.util
import inspect
import pkgutil
import re
import sys

import pytest
from helpers import BOX, ROOT, bowl, output, run
from scipy.optimize import LinearConstraint, OptimizeResult

import gpa
from gpa.methods.profiles import OF_A_SEARCH
from gpa.problems.residuals import FIT_OPTIONS
from gpa.run.options import NEED_FUNCTION

PUBLIC = {
    f"{module.__name__}.{name}": thing
    for module in (gpa, gpa.problems, gpa.study)
    for name in module.__all__
    if callable(thing := getattr(module, name))
} | {"gpa.Method.minimize": gpa.Method.minimize, "gpa.Method.start": gpa.Method.start}
# Users get these from gpa, and do not make them by calling the class.
RETURNED = (
    "Profile",
    "Result",
    "Run",
    "Results",
    "Status",
    "Problem",
    "Suite",
    "Options",
    ".Method",
)
MODULES = ["gpa", *(module.name for module in pkgutil.walk_packages(gpa.__path__, "gpa."))]
EXAMPLES = [
    test
    for name in MODULES
    if not name.startswith("gpa._system.")  # some are for another system
    for test in doctest.DocTestFinder().find(importlib.import_module(name))
    if test.examples
]


def described(thing, section="Parameters"):
    found = re.search(rf"^{section}\n-+\n(.*?)(^\w+\n---|\Z)", inspect.getdoc(thing), re.M | re.S)
    heads = re.findall(r"^([\w*, ]+?)(?: :.*)?\n +\S", found[1], re.M) if found else []
    return [name.strip(" *") for head in heads for name in head.split(",")]


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_describes_its_parameters_and_has_an_example(name):
    thing = PUBLIC[name]
    assert "Examples\n--------\n" in inspect.getdoc(thing) and ">>> " in thing.__doc__
    if name.endswith(RETURNED) or (isinstance(thing, type) and issubclass(thing, Exception)):
        return
    given = inspect.signature(thing).parameters.values()
    named = {p.name for p in given if p.kind != p.VAR_KEYWORD} - {"self"}
    assert named <= set(described(thing))
    assert len(set(described(thing))) == len(described(thing))


@pytest.mark.parametrize(
    ("thing", "more", "less"),
    [
        (gpa.minimize, ["func", "bounds", "method"], []),
        (gpa.least_squares, ["residuals", "bounds", "method", *FIT_OPTIONS], ["maximize"]),
        (gpa.profile, ["func", "bounds", "result", "level", "variables"], OF_A_SEARCH),
        (gpa.DE().minimize, ["func", "bounds"], []),
        (gpa.DE().start, ["bounds"], NEED_FUNCTION),
    ],
)
def test_help_lists_exactly_the_options(thing, more, less):
    assert set(described(thing)) == {*gpa.Options.__annotations__, *more} - set(less)


def test_every_field_of_a_result_is_typed_and_described():
    options = {"seed": 1, "max_evals": 200, "constraints": LinearConstraint([1] * 4, ub=9)}
    results = [
        gpa.least_squares(
            lambda p: [*p.values()] * 2, dict(zip("abcd", BOX, strict=True)), sigma=2, **options
        ),
        gpa.minimize(bowl, BOX, noisy=True, maximize=True, **options),
        gpa.minimize(gpa.problems.soco(1, 8), max_evals=9),
        gpa.minimize(len, {"m": gpa.Choice(["a"])}),
        gpa.minimize(bowl, BOX, seed=1, max_evals=9000),
    ]
    assert all(isinstance(r, gpa.Result) and isinstance(r, OptimizeResult) for r in results)
    seen = {"unsaved"}.union(*results)
    assert seen == set(gpa.Result.__annotations__) == set(described(gpa.Result, "Attributes"))


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_the_example_runs(example, tmp_path, monkeypatch):
    if example.name.endswith(("cec2011", "cec2017")):
        pytest.importorskip("minionpy")
    if example.name.endswith("cec2013lsgo"):
        pytest.importorskip("cec2013lsgo")
    monkeypatch.chdir(tmp_path)
    example.globs.clear()  # it must import what it uses
    example.globs["__name__"] = "__main__"
    assert not doctest.DocTestRunner().run(example).failed


def test_the_stub_has_the_names_that_python_has():
    stub = ast.parse((ROOT / "gpa" / "__init__.pyi").read_text("utf-8"))
    imports = [node for node in stub.body if isinstance(node, ast.ImportFrom)]
    assert sorted(name.asname for node in imports for name in node.names) == dir(gpa)


def test_it_runs_without_docstrings():
    program = "import gpa.study; print(gpa.minimize(sum, [(0, 1)], max_evals=9).nfev)"
    assert output([sys.executable, "-OO", "-c", program]) == "9\n"


PROGRAM = """\
import gpa
from gpa import GPALS_DE, study
result = GPALS_DE(pop_size=20).minimize(sum, [(0, 1)], seed=1, on_error="worst")
total: float = result.fun + result.x.sum() + result.nfev + gpa.problems.soco(1, 8).optimum
gpa.minimise(sum, [(0, 1)])  # wrong
gpa.minimize(sum, [(0, 1)], max_eval=9)  # wrong
gpa.least_squares(sum, [(0, 1)], max_evals="9")  # wrong
GPALS_DE().minimize(sum, [(0, 1)], on_error="ignore")  # wrong
GPALS_DE(popsize=20)  # wrong
text: str = gpa.minimize(sum, [(0, 1)]).fun  # wrong
gpa.problems.socco(1, 8)  # wrong
study.sweep(out="results", suit="soco")  # wrong
"""


@pytest.mark.slow
@pytest.mark.skipif(not importlib.util.find_spec("mypy"), reason="mypy is in the dev extra")
def test_a_type_checker_finds_exactly_the_mistakes(tmp_path):
    (tmp_path / "user.py").write_text(PROGRAM)
    said = run([sys.executable, "-m", "mypy", tmp_path / "user.py"], cwd=ROOT, timeout=300).stdout
    wrong = {i for i, line in enumerate(PROGRAM.splitlines(), 1) if line.endswith("# wrong")}
    assert set(map(int, re.findall(r"user.py:(\d+): error", said))) == wrong
