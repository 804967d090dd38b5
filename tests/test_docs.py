"""Runs the manual's examples."""

import re

import pytest
from helpers import ROOT
from manual import BLOCK, run_examples

import gpa

FIRST_READ = ("README", "tutorial", "minimize", "fitting", "constraints")
TABLES = ("METHODS", "SUITES")
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=[] if page.stem in FIRST_READ else pytest.mark.slow)
        for page in PAGES
        if BLOCK.search(page.read_text("utf-8"))
    ],
)
def test_examples(page, tmp_path):
    run_examples(page, tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target


def test_the_site_has_every_page_and_every_public_name():
    index = (ROOT / "docs" / "index.md").read_text("utf-8").split()
    assert {page.stem for page in PAGES} - set(index) == {"README", "index"}
    reference = "".join(page.read_text("utf-8") for page in PAGES)
    shown = set(re.findall(r"^\.\. auto\w+:: ([\w.]+)", reference, re.MULTILINE))
    modules = gpa, gpa.problems, gpa.study
    public = {f"{m.__name__}.{n}" for m in modules for n in m.__all__ if not n.endswith(TABLES)}
    assert shown == public
