"""The layout of the package, which docs/development.md describes."""

import ast
import inspect
import re
from collections import Counter
from pathlib import Path

import pytest
from helpers import BOX, ROOT, TESTS

import gpa

LAYERS = [
    *("cli", "study.thesis", "study.reporting", "study.execution", "study.definition"),
    *("methods", "run", "analysis", "storage", "parallel", "_frozen.v2", "_frozen.v1"),
    *("adaptation", "jobs", "engines", "suites", "problems", "_system", "_util", "_core"),
]
# What frozen code may lean on, since none of it may change its bits.
UNCHANGING = (
    *("_frozen", "_core", "_util.checks", "_util.types", "jobs.job", "adaptation.controller"),
    *("adaptation.ending", "problems.variables.equalities.orthonormal"),
    *("engines.protocol", "engines.parameters", "engines.sample"),
    *("engines.de", "engines.srtde", "engines.cmaes"),  # those of named methods
    *("engines.single", "engines.bundle", "engines.guided", "problems.variables.warp"),
    *("problems.variables.box", "problems.variables.coordinates", "problems.constraints.combined"),
)
NOT_PORTABLE = re.compile(
    r"\bimport (fcntl|resource|shlex|signal|psutil|filelock|msvcrt|_winapi)\b|"
    r"/proc/|PollSelector|pass_fds|\bsys\.platform\b|\bos\.name\b|"
    r"\bos\.(uname|fork|kill|killpg|setsid|waitpid|pread|pwrite|sysconf|sched_\w+)\b"
)
SOURCES = {
    ".".join(path.relative_to(ROOT / "gpa").with_suffix("").parts): path.read_text("utf-8")
    for path in (ROOT / "gpa").rglob("*.py")
}


def imports(node):
    """What a module imports when it runs, which leaves out what only a type checker sees."""
    if isinstance(node, ast.ImportFrom):
        yield from (f"{node.module}.{name.name}." for name in node.names)
    elif isinstance(node, ast.Import):
        yield from (f"{name.name}." for name in node.names)
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from imports(child)


def imported_by(layer):
    """Pairs of a module of the layer, and a name that it imports from gpa."""
    found = [
        (module, name.removeprefix("gpa."))
        for module, text in SOURCES.items()
        if module.startswith(layer)
        for name in imports(ast.parse(text))
        if name.startswith("gpa.")
    ]
    assert found, layer
    return found


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_down(layer):
    above = tuple(f"{name}." for name in LAYERS[: LAYERS.index(layer)])
    assert not [pair for pair in imported_by(f"{layer}.") if pair[1].startswith(above)]


def test_every_module_is_in_a_layer():
    loose = {module for module in SOURCES if not module.startswith(tuple(LAYERS))}
    entrances = {"__init__", "__main__", "study.__init__", "study.report", "study.statistics"}
    assert loose == {*entrances, "_frozen.__init__"}


def test_only_the_table_of_versions_imports_frozen_code():
    users = {module for module, name in imported_by("") if name.startswith("_frozen")}
    assert {module for module in users if not module.startswith("_frozen")} == {"run.numerics"}


def test_frozen_code_leans_only_on_what_never_changes():
    allowed = tuple(f"{name}." for name in UNCHANGING)
    assert not [pair for pair in imported_by("_frozen") if not pair[1].startswith(allowed)]


def test_live_c_includes_nothing_frozen():
    texts = {path: path.read_text("utf-8") for path in (ROOT / "csrc").rglob("*.[ch]")}
    users = {path.parent.name for path, text in texts.items() if '#include "frozen/' in text}
    assert users == {"frozen"}


def test_what_differs_between_systems_is_in_one_place():
    users = {
        module.partition(".")[0] for module, text in SOURCES.items() if NOT_PORTABLE.search(text)
    }
    assert users == {"_system"}


def test_no_two_live_classes_share_a_name():
    names = Counter(
        node.name
        for module, text in SOURCES.items()
        for node in ast.parse(text).body
        if isinstance(node, ast.ClassDef) and not module.startswith(("_frozen", "_system.windows"))
    )
    assert names.most_common(1)[0][1] == 1, names.most_common(3)


@pytest.mark.parametrize("method", ["auto", "gpals-de"])
def test_the_way_to_the_objective_is_the_one_in_the_manual(method):
    ways = set()

    def objective(x):
        frames = [
            frame for frame in inspect.stack(0) if ROOT / "gpa" in Path(frame.filename).parents
        ]
        ways.add(tuple(frame.function for frame in reversed(frames)))
        return x[0]

    gpa.minimize(objective, BOX, method, seed=1, max_evals=70)
    common = "minimize", "minimize", "solve", "_drive", "advance", "run"
    in_c = {(*common, "interruptibly")} if method != "auto" else set()  # not while it archives
    assert ways == {(*common, "attempt"), *in_c}


@pytest.mark.parametrize("layer", {layer.partition(".v")[0]: None for layer in LAYERS})
def test_the_tests_mirror_the_package(layer):
    assert list(TESTS.joinpath(*layer.split(".")).rglob("test_*.py"))


def test_every_public_name_loads():
    assert all(getattr(module, name) for module in (gpa, gpa.study) for name in dir(module))


def test_a_star_import_brings_no_modules():
    offered = [getattr(module, name) for module in (gpa, gpa.study) for name in module.__all__]
    assert not list(filter(inspect.ismodule, offered))
