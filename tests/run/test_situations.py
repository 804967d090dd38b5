import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from helpers import bits, mpiexec, output
from situations import SITUATIONS, call, run

import gpa
from gpa.storage.retrying import ADVICE

each = pytest.mark.parametrize("name", SITUATIONS)


def facts(result):
    """A run that has taken failures from a file adds advice to its message."""
    advice = " " + ADVICE.format("the checkpoint")
    return bits(result), result.nskip, result.message.removesuffix(advice)


@each
@pytest.mark.slow
def test_an_executor(name):
    with ThreadPoolExecutor(2) as pool:
        assert facts(run(name, workers=pool)) == facts(run(name))


@pytest.mark.parametrize("name", ["returned, in batches", "kept, and a sum"])
def test_processes(name):
    assert facts(run(name, workers=2)) == facts(run(name))


@each
@pytest.mark.slow
def test_ask_and_tell_through_saved_files(name, tmp_path):
    method, options = call(name)
    function, path, rounds = options.pop("func"), tmp_path / "run", 0
    asked = method.start(**options)
    while not asked.done:
        told = [function(x) for x in asked.ask()]
        if (rounds := rounds + 1) % 13 == 1:
            asked.save(path)
            asked = gpa.load(path, constraints=options.get("constraints"))
        asked.tell(*zip(*told, strict=True)) if isinstance(told[0], tuple) else asked.tell(told)
    assert facts(asked.result) == facts(run(name))


@each
@pytest.mark.slow
def test_interruptions(name, tmp_path):
    function, calls = call(name)[1]["func"], iter(range(1, 10**6))

    def interrupted(x):
        if next(calls) % 97 == 0:
            raise KeyboardInterrupt
        return function(x)

    for _ in range(200):
        try:
            result = run(name, func=interrupted, checkpoint=tmp_path / "run")
            break
        except KeyboardInterrupt:
            continue
    assert facts(result) == facts(run(name))


ON_RANKS = """
from mpi4py import MPI
from helpers import bits
from situations import SITUATIONS, run
found = [bits(run(name, comm=MPI.COMM_WORLD)) for name in SITUATIONS]
if MPI.COMM_WORLD.rank == 1:
    print(*found)
"""


@pytest.mark.mpi
@pytest.mark.exhaustive
def test_ranks():
    printed = output([*mpiexec(2), sys.executable, "-c", ON_RANKS])
    assert printed.split() == [bits(run(name)) for name in SITUATIONS]
