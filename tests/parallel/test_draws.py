"""Finding the random generators that an objective draws from."""

import random
import sys
import threading
import types

import numpy as np
import pytest

from gpa.parallel.draws import Watch, are_repeated

MAKERS = [np.random.default_rng, np.random.RandomState, random.Random]


def draws_of(objective, copy):
    watch = Watch(objective, copy)
    objective()
    return watch.draws()


@pytest.mark.parametrize("make", MAKERS)
def test_copies_are_found_however_deep_they_lie(make):
    def copy():
        model = types.SimpleNamespace(parts=[{"noise": make(1), "idle": make(2)}])
        return lambda: model.parts[0]["noise"].random()

    first, second = draws_of(copy(), "first"), draws_of(copy(), "second")
    assert len(first) == 1 and not are_repeated(first) and are_repeated(first | second)


@pytest.mark.parametrize("file", ["/home/me/noise.py", "/lib/site-packages/noise.py"])
@pytest.mark.parametrize("make", MAKERS)
@pytest.mark.slow
def test_threads_that_share_a_modules_generator_repeat_nothing(make, file, monkeypatch):
    module = types.ModuleType("noise")
    module.__file__, module.rng = file, make(1)
    monkeypatch.setitem(sys.modules, "noise", module)
    watches = [Watch(len, copy) for copy in ("first", "second")]
    module.rng.random()
    first, second = (watch.draws() for watch in watches)
    assert first and not are_repeated(first | second)


def test_a_tuple_that_another_thread_is_building_is_left_alone():
    """It must be resized at the end, which fails if anything else refers to it."""
    begun, watched, built = threading.Event(), threading.Event(), []

    def items():
        yield []
        begun.set()
        watched.wait()

    class Pausing(random.Random):
        def getstate(self):
            watched.set()
            thread.join()
            return super().getstate()

    thread = threading.Thread(target=lambda: built.append(tuple(items())))
    thread.start()
    begun.wait()
    Watch(Pausing(), "copy")
    assert built == [([],)]
