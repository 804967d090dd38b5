import json

import pytest
from helpers import GPA, output

from gpa import _core
from gpa.adaptation.controller import Cycle
from gpa.methods.digests import compute_digests
from gpa.run.numerics import VERSIONS


@pytest.mark.parametrize(
    "path", [pytest.param(p, marks=[pytest.mark.slow] * (p != _core.PATHS[0])) for p in _core.PATHS]
)
def test_every_instruction_path_gives_the_stored_bits(path):
    env = {"GPA_SIMD": path}
    assert json.loads(output([*GPA, "info", "--json"], env=env))["instruction set"] == path
    assert f"digests match (instruction set {path})" in output([*GPA, "verify"], env=env)


def test_a_digest_of_a_later_version_covers_numbers_and_no_wording(monkeypatch):
    def digest(change):
        def note(self, parameters, decision, **details):
            released(self, *change(parameters, decision), **details)

        monkeypatch.setattr(Cycle, "note", note)
        return compute_digests(2, ["gpals-de by ratio"])

    released = Cycle.note
    changes = (
        lambda parameters, decision: (parameters, decision),
        lambda parameters, decision: (parameters, decision.upper()),
        lambda parameters, decision: (parameters | {"F": 0.0}, decision),
    )
    plain, reworded, _ = map(digest, changes)
    assert plain != reworded
    monkeypatch.setitem(VERSIONS, 2, VERSIONS[2]._replace(digests_words=False))
    plain, reworded, other = map(digest, changes)
    assert plain == reworded != other
