"""Runs the manual's examples, and those of the docstrings."""

import doctest
import importlib
import os
import pkgutil
import re
import sys
from pathlib import Path

import pytest
from helpers import ROOT, output

import gpa

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# A block whose first line is a comment with a file's name is that file. `sh` blocks are not run.
BLOCK = re.compile(
    r"^```(python|toml|console)\n(?:# (\w+\.\w+)\n)?(.*?)^```", re.MULTILINE | re.DOTALL
)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text())], ids=lambda p: p.name
)
def test_examples(page, tmp_path):
    env = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    blocks = BLOCK.findall(page.read_text())
    for _, name, text in blocks:
        if name:
            (tmp_path / name).write_text(text)
    commands = [
        line[2:]
        for kind, _, text in blocks
        if kind == "console"
        for line in text.splitlines()
        if line.startswith("$ ")
    ]
    for command in commands:
        output(["sh", "-c", command], cwd=tmp_path, env=env)
    (tmp_path / "page.py").write_text(
        "\n".join(text for kind, name, text in blocks if kind == "python" and not name)
    )
    output([sys.executable, "page.py"], cwd=tmp_path, env=env)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text()):
        assert (page.parent / target).exists(), target


def test_docstrings():
    names = ["gpa", *(module.name for module in pkgutil.walk_packages(gpa.__path__, "gpa."))]
    results = [doctest.testmod(importlib.import_module(name)) for name in names]
    assert sum(result.attempted for result in results) > 5
    assert not any(result.failed for result in results)
