# Calling an objective that is machine code, without the GIL.
#
# No exception can pass through C. So numba, ctypes and Cython report theirs to sys.unraisablehook,
# and return a number that means nothing. While such a function runs, that hook is ours.

from cpython.pycapsule cimport PyCapsule_GetContext, PyCapsule_GetName, PyCapsule_GetPointer
from cpython.ref cimport Py_DECREF, Py_INCREF
from libc.stdint cimport intptr_t

import sys

cdef extern from *:
    """
    static _Thread_local PyObject **swallowed; /* where this thread's call wants its exception */
    """
    PyObject **swallowed

cdef size_t listeners = 0
cdef object outer_hook = None


def catch_swallowed(report):
    if swallowed == NULL or getattr(report.object, "__name__", "") == "__del__":
        outer_hook(report)
    elif swallowed[0] == NULL:
        error = report.exc_value.with_traceback(report.exc_traceback)
        Py_INCREF(error)
        swallowed[0] = <PyObject *> error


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


cdef struct Callee:
    void *function
    void *user_data
    bint count_first, wide, takes_data


cdef struct Outcome:
    bint done
    PyObject *error  # an owned reference


cdef struct Calls:
    Callee callee
    gpa_trials trials
    size_t dim
    double deadline
    double *copies  # a row for each point, though a piece uses only its first
    double *values
    Outcome *outcomes


cdef double value_at(const Callee *c, double *x, intptr_t n) noexcept nogil:
    cdef void *f = c.function
    if c.takes_data and c.count_first:
        return ((<wide_first_data> f)(n, x, c.user_data) if c.wide
                else (<int_first_data> f)(<int> n, x, c.user_data))
    if c.takes_data:
        return ((<wide_last_data> f)(x, n, c.user_data) if c.wide
                else (<int_last_data> f)(x, <int> n, c.user_data))
    if c.count_first:
        return (<wide_first> f)(n, x) if c.wide else (<int_first> f)(<int> n, x)
    return (<wide_last> f)(x, n) if c.wide else (<int_last> f)(x, <int> n)


cdef void call_rows(void *context, size_t first, size_t end) noexcept nogil:
    """On any thread. It stops at an exception, and at the deadline unless the row is the first."""
    global swallowed
    cdef Calls calls = (<Calls *> context)[0]
    cdef double *x = calls.copies + first * calls.dim
    cdef PyObject **outer = swallowed
    cdef PyObject *error = NULL
    cdef size_t i
    swallowed = &error
    for i in range(first, end):
        if i and rough_time() > calls.deadline:
            break
        memcpy(x, calls.trials.x + i * calls.trials.stride, 8 * calls.dim)
        calls.values[i] = value_at(&calls.callee, x, calls.dim)
        calls.outcomes[i] = Outcome(error == NULL, error)
        if error != NULL:
            break
    swallowed = outer


# Threads that stop at a deadline leave gaps, and the values beyond the first gap are lost. So a
# shared batch, which is expected to be brief, always has this many seconds.
cdef double SHARED_BATCH = 0.25


cdef class CompiledFunction(Function):
    cdef object capsule
    cdef Callee callee
    cdef ThreadPool threads

    def __cinit__(self, capsule, bint count_first, bint wide, bint takes_data):
        self.capsule = capsule
        self.callee = Callee(PyCapsule_GetPointer(capsule, PyCapsule_GetName(capsule)),
                             PyCapsule_GetContext(capsule), count_first, wide, takes_data)

    def among(self, ThreadPool threads):
        cdef CompiledFunction twin = CompiledFunction(
            self.capsule, self.callee.count_first, self.callee.wide, self.callee.takes_data
        )
        twin.threads = threads
        return twin

    cdef object call(self, const gpa_trials *trials, size_t dim, double *out, double deadline,
                     size_t *done):
        cdef gpa_pool *pool = pool_of(self.threads)
        cdef cnp.ndarray copies = new_vector(dim * (trials.count if pool else 1))
        cdef Outcome *outcomes = <Outcome *> calloc(trials.count + 1, sizeof(Outcome))
        if outcomes == NULL:
            raise MemoryError()
        if pool:
            deadline = max(deadline, rough_time() + SHARED_BATCH)
        cdef Calls calls = Calls(self.callee, trials[0], dim, deadline, data(copies), out, outcomes)
        cdef gpa_batch batch = gpa_batch(call_rows, &calls, trials[0], 1, True)
        cdef size_t i
        listen()
        with nogil:
            gpa_pool_run(pool, &batch)
        stop_listening()
        while outcomes[done[0]].done:
            done[0] += 1
        error = <object> outcomes[done[0]].error if outcomes[done[0]].error else None
        for i in range(done[0], trials.count):
            if outcomes[i].error:
                Py_DECREF(<object> outcomes[i].error)
        free(outcomes)
        return error
