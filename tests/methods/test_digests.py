import json

import pytest
from helpers import GPA, output

from gpa import _core


@pytest.mark.parametrize("path", _core.PATHS)
def test_every_instruction_path_gives_the_stored_bits(path):
    env = {"GPA_SIMD": path}
    assert json.loads(output([*GPA, "info", "--json"], env=env))["instruction set"] == path
    assert f"digests match (instruction set {path})" in output([*GPA, "verify"], env=env)
