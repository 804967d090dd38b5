import runpy

import pytest

from gpa import Command
from gpa.storage.fingerprint import differ, fingerprint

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
        found.append(fingerprint([(Command(["echo", "{0}"], files=["case"], folder=tmp_path), ())]))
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


def test_code_without_a_file_is_told_apart_too():
    first, same, other = (fingerprint([(eval(f"lambda x: x + {k}"), ())]) for k in (1, 1, 2))
    assert (differ(first, same), differ(first, other), differ(first, None)) == (False, True, False)
