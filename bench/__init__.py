"""Benchmarks. Run one as `python -m bench.speed`; each updates its figures in docs/."""

import os

# Before NumPy loads: every figure is for one thread unless it says otherwise.
for _name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[_name] = "1"
