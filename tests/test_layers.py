import re

import pytest
from helpers import ROOT

import gpa

LAYERS = [
    "cli",
    "study",
    "methods",
    "run",
    "parallel",
    "adaptation",
    "engines",
    "problems",
    "_core",
]


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_down(layer):
    for path in (ROOT / "gpa" / layer).rglob("*.py"):
        imported = set(re.findall(r"^\s*from gpa\.(\w+)", path.read_text(), re.MULTILINE))
        assert not imported & set(LAYERS[: LAYERS.index(layer)]), path


def test_every_public_name_loads():
    assert all(getattr(gpa, name) for name in dir(gpa))
