# cython: boundscheck=False, wraparound=False, auto_pickle=False
"""Validates, releases the GIL and turns statuses into exceptions. _native.pyi has the interface."""

cimport cython
cimport numpy as cnp
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, fabs, isnan, sqrt
from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy, memset

from gpa._core.csrc cimport *

import os

import numpy as np

cnp.import_array()


cdef const gpa_kernels *kernels = NULL


cdef tuple choose_path():
    global kernels
    cdef const gpa_kernels *available[GPA_MAX_PATHS]
    cdef size_t i, count = gpa_available_kernels(available)
    names = tuple([available[i].name.decode() for i in range(count)])
    wanted = os.environ.get("GPA_SIMD", "").strip().lower() or names[0]
    if wanted not in names:
        raise ValueError(
            f"GPA_SIMD={wanted!r} is no instruction path that this CPU can run; "
            f"unset it, or choose from {', '.join(names)}"
        )
    i = names.index(wanted)
    kernels = available[i]
    return wanted, names


PATH, PATHS = choose_path()


cdef inline cnp.ndarray new_vector(cnp.npy_intp count):
    return cnp.PyArray_EMPTY(1, &count, cnp.NPY_DOUBLE, 0)


cdef inline double *data(cnp.ndarray array) noexcept:
    return <double *> cnp.PyArray_DATA(array)


cdef inline cnp.ndarray copied(const double *source, size_t count):
    cdef cnp.ndarray array = new_vector(count)
    memcpy(data(array), source, 8 * count)
    return array


cdef inline cnp.ndarray contiguous(array):
    return cnp.PyArray_FROM_OTF(array, cnp.NPY_DOUBLE, cnp.NPY_ARRAY_IN_ARRAY)


cdef cnp.ndarray vector(array, size_t count):
    cdef cnp.ndarray result = contiguous(array)
    if <size_t> cnp.PyArray_SIZE(result) != count:
        raise ValueError(f"expected {count} numbers, got {cnp.PyArray_SIZE(result)}")
    return result


cdef cnp.ndarray as_rows(cnp.ndarray points, size_t dim, gpa_trials *trials):
    """Describes `points` in `trials`, and returns the array that must be kept alive for it."""
    if points.ndim != 2 or <size_t> points.shape[1] != dim:
        raise ValueError(f"expected rows of {dim} numbers")
    if not (cnp.PyArray_TYPE(points) == cnp.NPY_DOUBLE and cnp.PyArray_ISBEHAVED_RO(points)
            and points.strides[1] == 8 and points.strides[0] >= 0):
        points = contiguous(points)
    trials[0] = gpa_trials(data(points), points.shape[0], points.strides[0] // 8, NULL, NULL)
    return points


include "numerics.pxi"
include "embedding.pxi"
include "pool.pxi"
include "benchmark.pxi"
include "calls.pxi"
include "compiled.pxi"
include "linear.pxi"
include "keys.pxi"
include "tally.pxi"
include "checks.pxi"
include "population.pxi"
include "tuner.pxi"
include "model.pxi"
include "evolve.pxi"
