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


@pytest.fixture(params=list(gpa.METHODS))
def method(request):
    """Every named method, with cycles short enough for small budgets to adapt."""
    from helpers import brisk

    return brisk(request.param)
