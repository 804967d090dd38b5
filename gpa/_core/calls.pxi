# Calling a user's function on each row. It always gets a copy, which it may keep or change.
# Both loops return early once `seconds` have passed, with the values of the rows done.

from cpython.exc cimport PyErr_CheckSignals
from cpython.float cimport PyFloat_AS_DOUBLE, PyFloat_Check
from cpython.pycapsule cimport PyCapsule_GetContext, PyCapsule_GetName, PyCapsule_GetPointer
from libc.math cimport NAN
from libc.stdint cimport intptr_t

cdef extern from *:
    """
    #include <time.h>
    #ifndef CLOCK_MONOTONIC_COARSE
    #define CLOCK_MONOTONIC_COARSE CLOCK_MONOTONIC
    #endif
    static inline double rough_time(void) {
        struct timespec t;
        clock_gettime(CLOCK_MONOTONIC_COARSE, &t);
        return (double)t.tv_sec + 1e-9 * (double)t.tv_nsec;
    }
    """
    double rough_time() nogil


def call_each(function, tuple args, cnp.ndarray points not None, convert, bint forgive,
              double seconds):
    cdef gpa_trials trials
    cdef size_t i, dim = points.shape[1]
    points = as_rows(points, dim, &trials)
    cdef cnp.ndarray values = new_vector(trials.count)
    cdef double deadline = rough_time() + seconds
    for i in range(trials.count):
        x = copied(trials.x + i * trials.stride, dim)
        try:
            value = function(x, *args) if args else function(x)
        except Exception:
            if not forgive:
                raise
            value = NAN
        data(values)[i] = PyFloat_AS_DOUBLE(value) if PyFloat_Check(value) else convert(value)
        PyErr_CheckSignals()
        if rough_time() > deadline:
            return values[:i + 1]
    return values


ctypedef double (*int_first)(int, double *) noexcept nogil
ctypedef double (*wide_first)(intptr_t, double *) noexcept nogil
ctypedef double (*int_last)(double *, int) noexcept nogil
ctypedef double (*wide_last)(double *, intptr_t) noexcept nogil
ctypedef double (*int_first_data)(int, double *, void *) noexcept nogil
ctypedef double (*wide_first_data)(intptr_t, double *, void *) noexcept nogil
ctypedef double (*int_last_data)(double *, int, void *) noexcept nogil
ctypedef double (*wide_last_data)(double *, intptr_t, void *) noexcept nogil


cdef class CompiledFunction:
    cdef object capsule
    cdef void *function
    cdef void *user_data
    cdef bint count_first, wide, takes_data

    def __cinit__(self, capsule, bint count_first, bint wide, bint takes_data):
        self.capsule = capsule
        self.function = PyCapsule_GetPointer(capsule, PyCapsule_GetName(capsule))
        self.user_data = PyCapsule_GetContext(capsule)
        self.count_first, self.wide, self.takes_data = count_first, wide, takes_data

    cdef double call(self, double *x, intptr_t n) noexcept nogil:
        cdef void *f = self.function
        if self.takes_data and self.count_first:
            return ((<wide_first_data> f)(n, x, self.user_data) if self.wide
                    else (<int_first_data> f)(<int> n, x, self.user_data))
        if self.takes_data:
            return ((<wide_last_data> f)(x, n, self.user_data) if self.wide
                    else (<int_last_data> f)(x, <int> n, self.user_data))
        if self.count_first:
            return (<wide_first> f)(n, x) if self.wide else (<int_first> f)(<int> n, x)
        return (<wide_last> f)(x, n) if self.wide else (<int_last> f)(x, <int> n)

    def evaluate(self, cnp.ndarray points not None, double seconds):
        cdef gpa_trials trials
        cdef size_t done = 0, dim = points.shape[1]
        points = as_rows(points, dim, &trials)
        cdef cnp.ndarray values = new_vector(trials.count), spare = new_vector(dim)
        cdef double *out = data(values)
        cdef double *x = data(spare)
        cdef double deadline = rough_time() + seconds
        with nogil:
            while done < trials.count:
                memcpy(x, trials.x + done * trials.stride, 8 * dim)
                out[done] = self.call(x, dim)
                done += 1
                if rough_time() > deadline:
                    break
        return values[:done]
