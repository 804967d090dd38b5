# Calling an objective that is machine code, without the GIL.
#
# No exception can pass through C. So numba, ctypes and Cython report theirs to sys.unraisablehook,
# and return a number that means nothing. While such a function runs, that hook is ours.

from cpython.pycapsule cimport PyCapsule_GetContext, PyCapsule_GetName, PyCapsule_GetPointer
from libc.stdint cimport intptr_t

import sys

cdef extern from *:
    """
    static _Thread_local PyObject *swallowed; /* the list of this thread's call, if it is in one */
    """
    PyObject *swallowed
    Py_ssize_t length_of "Py_SIZE" (PyObject *) nogil

cdef size_t listeners = 0
cdef object outer_hook = None


def catch_swallowed(report):
    if swallowed == NULL or getattr(report.object, "__name__", "") == "__del__":
        outer_hook(report)
    else:
        (<list> swallowed).append(report.exc_value.with_traceback(report.exc_traceback))


cdef listen():
    global listeners, outer_hook
    listeners += 1
    if sys.unraisablehook is not catch_swallowed:
        outer_hook, sys.unraisablehook = sys.unraisablehook, catch_swallowed


cdef stop_listening():
    global listeners
    listeners -= 1
    if not listeners and sys.unraisablehook is catch_swallowed:
        sys.unraisablehook = outer_hook


ctypedef double (*int_first)(int, double *) noexcept nogil
ctypedef double (*wide_first)(intptr_t, double *) noexcept nogil
ctypedef double (*int_last)(double *, int) noexcept nogil
ctypedef double (*wide_last)(double *, intptr_t) noexcept nogil
ctypedef double (*int_first_data)(int, double *, void *) noexcept nogil
ctypedef double (*wide_first_data)(intptr_t, double *, void *) noexcept nogil
ctypedef double (*int_last_data)(double *, int, void *) noexcept nogil
ctypedef double (*wide_last_data)(double *, intptr_t, void *) noexcept nogil


cdef class CompiledFunction(Function):
    cdef object capsule
    cdef void *function
    cdef void *user_data
    cdef bint count_first, wide, takes_data

    def __cinit__(self, capsule, bint count_first, bint wide, bint takes_data):
        self.capsule = capsule
        self.function = PyCapsule_GetPointer(capsule, PyCapsule_GetName(capsule))
        self.user_data = PyCapsule_GetContext(capsule)
        self.count_first, self.wide, self.takes_data = count_first, wide, takes_data

    cdef double value(self, double *x, intptr_t n) noexcept nogil:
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

    cdef object call(self, const gpa_trials *trials, size_t dim, double *out, double deadline,
                     size_t *done):
        global swallowed
        cdef cnp.ndarray spare = new_vector(dim)
        cdef double *x = data(spare)
        cdef list errors = []
        cdef PyObject *outer = swallowed
        cdef PyObject *caught = <PyObject *> errors
        cdef size_t i
        listen()
        swallowed = caught
        with nogil:
            for i in range(trials.count):
                memcpy(x, trials.x + i * trials.stride, 8 * dim)
                out[i] = self.value(x, dim)
                if length_of(caught):
                    break
                done[0] = i + 1
                if rough_time() > deadline:
                    break
        swallowed = outer
        stop_listening()
        return errors[0] if errors else None
