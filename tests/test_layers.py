import ast

import pytest
from helpers import ROOT, TESTS

import gpa

LAYERS = [
    *("cli", "study.thesis", "study.reporting", "study.execution", "study.definition"),
    *("methods", "run", "parallel", "adaptation", "jobs", "engines", "suites", "problems", "_core"),
]


def imports(node):
    """What a module imports when it runs, which leaves out what only a type checker sees."""
    if isinstance(node, ast.ImportFrom):
        yield from (f"{node.module}.{name.name}." for name in node.names)
    elif isinstance(node, ast.Import):
        yield from (f"{name.name}." for name in node.names)
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from imports(child)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_down(layer):
    above = tuple(f"gpa.{name}." for name in LAYERS[: LAYERS.index(layer)])
    paths = list(ROOT.joinpath("gpa", *layer.split(".")).rglob("*.py"))
    assert paths
    for path in paths:
        assert not [name for name in imports(ast.parse(path.read_text())) if name.startswith(above)]


@pytest.mark.parametrize("layer", LAYERS)
def test_the_tests_mirror_the_package(layer):
    assert list(TESTS.joinpath(*layer.split(".")).rglob("test_*.py"))


def test_every_public_name_loads():
    assert all(getattr(gpa, name) for name in dir(gpa))
