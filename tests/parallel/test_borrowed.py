"""Pools from other libraries, each on this machine alone."""

import json
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec
from pathlib import Path

import pytest
from helpers import BOX, PROGRAMS, bits, bowl, output
from pools import trials

import gpa
from gpa.parallel.borrowed import _size_of


def failed(found):
    return [name for name, holds in found.items() if not holds]


DASK = {
    "client": lambda client: client,
    "map": lambda client: client.map,
    "executor": lambda client: client.get_executor(),
    "gathered": lambda client: lambda function, items: client.gather(client.map(function, items)),
}


@pytest.mark.parametrize("way", DASK)
@pytest.mark.exhaustive
def test_dask(client, way):
    assert not failed(trials(DASK[way](client)))


@pytest.mark.parametrize("way", ["client", "map", "executor"])
def test_dask_tells_its_size(client, way):
    assert _size_of(DASK[way](client)) == 2


def test_dask_is_stopped_at_the_deadline(client, tmp_path):
    def hanging(x):
        while not (tmp_path / "over").exists():
            time.sleep(0.01)

    try:
        result = gpa.DE(pop_size=4).minimize(hanging, BOX, workers=client, max_time=0.1)
    finally:
        (tmp_path / "over").touch()
    assert (result.stop, result.nfev, result.success) == ("max_time", 0, False)


@pytest.mark.parametrize("order", ["list", "generator_unordered"])
@pytest.mark.filterwarnings("ignore:.*tasks")  # those that it cancels after the exception
def test_joblib(order):
    joblib = pytest.importorskip("joblib")
    with joblib.Parallel(2, return_as=order) as parallel:
        assert not failed(trials(parallel))
    pytest.importorskip("joblib.externals.loky").get_reusable_executor().shutdown()


@pytest.mark.exhaustive
def test_ray():
    if not find_spec("ray"):
        pytest.skip("ray is not installed")
    with tempfile.TemporaryDirectory(dir="/tmp") as home:  # short, for the paths of its sockets
        output([sys.executable, PROGRAMS / "on_ray.py", home])
        found = json.loads(Path(home, "found.json").read_text())
    assert (failed(found["pool"]), failed(found["unordered"])) == ([], [])
    assert "must behave like map" in found["actors"] and found["death"] == "raised"
    assert found["flow"] == 20


def test_a_map_may_answer_in_any_order():
    def backwards(function, items):
        return map(function, items[::-1])

    options = {"seed": 1, "max_evals": 200}
    serial = gpa.DE().minimize(bowl, BOX, **options)
    assert bits(gpa.DE().minimize(bowl, BOX, workers=backwards, **options)) == bits(serial)


@pytest.mark.parametrize(
    "workers",
    [
        lambda function, items: [function(items[0])] * len(items),
        lambda function, items: [1.0] * len(items),
        lambda function, items: None,
        lambda function: None,
        ThreadPoolExecutor,
    ],
)
def test_what_is_no_pool_is_refused(workers):
    with pytest.raises(TypeError, match="^workers "):
        gpa.DE().minimize(bowl, BOX, workers=workers)
