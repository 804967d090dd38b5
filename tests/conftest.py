import os

import pytest
from hypothesis import settings

import gpa

os.environ.pop("GPA_SOCO_DATA", None)
os.environ.setdefault("MPLBACKEND", "Agg")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=60)
settings.load_profile("seeded")
pytest.register_assert_rewrite("helpers")


# The longest tests, whose subject shorter ones cover too. They are run before a release.
EXHAUSTIVE = {
    "test_sigkill_again_and_again",
    "test_interruptions_change_nothing",
    "test_resuming_after_every_generation_repeats_nothing[auto]",
    *(f"test_every_rank_gets_the_serial_bits[{ranks}]" for ranks in (2, 7)),
    *(f"test_sigkill_at_random_moments[{way}]" for way in ("1 worker", "4 ranks")),
}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.name in EXHAUSTIVE:
            item.add_marker(pytest.mark.exhaustive)


@pytest.fixture(params=list(gpa.METHODS))
def method(request):
    """Every named method, with cycles short enough for small budgets to adapt."""
    from helpers import brisk

    return brisk(request.param)


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    # With no address at all, the scheduler would serve pages to every network.
    no_pages = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    cluster = distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        processes=False,
        host="127.0.0.1",
        protocol="tcp://",
        dashboard_address=None,
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs=no_pages,
    )
    with cluster, distributed.Client(cluster, set_as_default=False) as connected:
        yield connected
