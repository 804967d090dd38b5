import os
import signal

import pytest
from hypothesis import settings

import gpa

os.environ.pop("GPA_SOCO_DATA", None)
os.environ.setdefault("MPLBACKEND", "Agg")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# A shell's background job ignores Ctrl-C, and the tests' processes would inherit that.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=60)
settings.load_profile("seeded")
pytest.register_assert_rewrite("helpers")


# CI has time for one case of each slow test. The others count as exhaustive, except in these.
WHOLE = {"test_docs.py", "test_releases.py", "test_digests.py"}
# It is the first case, unless that is too long or too plain.
PASSED_OVER = {
    "test_resuming_after_every_generation_repeats_nothing[auto]",
    *(f"test_every_rank_gets_the_serial_bits[{ranks}]" for ranks in (1, 2)),
    "test_sigkill_at_random_moments[1 worker]",
}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    covered = set()
    for item in items:
        marks, test = {mark.name for mark in item.iter_markers()}, (item.path, item.originalname)
        if "slow" not in marks or "exhaustive" in marks or item.path.name in WHOLE:
            continue
        if test in covered or item.name in PASSED_OVER:
            item.add_marker(pytest.mark.exhaustive)
        else:
            covered.add(test)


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
