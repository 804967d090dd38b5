# Calling a user's function on rows of points. It always gets a copy, which it may keep or change.
# The loops return early at a deadline, with the number of rows done.

from cpython.exc cimport PyErr_CheckSignals
from cpython.float cimport PyFloat_AS_DOUBLE, PyFloat_Check
from cpython.pycapsule cimport PyCapsule_GetContext, PyCapsule_GetName, PyCapsule_GetPointer
from cpython.ref cimport PyObject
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

    /* Whether nothing else refers to an array of ours, and it still has the form we gave it.
       Then nobody can tell it from a new one, and making that costs more than a cheap call. */
    static inline int is_reusable(PyObject *object, PyArray_Descr *type, int rank, npy_intp *shape) {
        PyArrayObject *a = (PyArrayObject *)object;
        return Py_REFCNT(object) == 1 && !((PyArrayObject_fields *)a)->weakreflist &&
               PyArray_DESCR(a) == type && PyArray_ISCARRAY(a) && PyArray_NDIM(a) == rank &&
               PyArray_DIM(a, 0) == shape[0] && PyArray_DIM(a, rank - 1) == shape[rank - 1];
    }
    """
    double rough_time() nogil
    bint is_reusable(PyObject *array, cnp.dtype type, int rank, cnp.npy_intp *shape)


cdef cnp.dtype DOUBLE = np.dtype(np.float64)


cdef class Function:
    cdef size_t call(self, const gpa_trials *trials, size_t dim, double *out,
                     double deadline) except 0:
        raise NotImplementedError

    def evaluate(self, cnp.ndarray points not None, double seconds):
        cdef gpa_trials trials
        points = as_rows(points, points.shape[1], &trials)
        cdef cnp.ndarray values = new_vector(trials.count)
        if not trials.count:
            return values
        return values[:self.call(&trials, points.shape[1], data(values), rough_time() + seconds)]


cdef class PythonFunction(Function):
    cdef object function, convert, spare
    cdef tuple args
    cdef bint vectorized, forgive

    def __init__(self, function, tuple args, bint vectorized, bint forgive, convert):
        self.function, self.args, self.convert = function, args, convert
        self.vectorized, self.forgive = vectorized, forgive

    cdef cnp.ndarray argument(self, int rank, cnp.npy_intp *shape):
        # The caller's reference marks the spare as taken, also for other threads.
        if self.spare is None or not is_reusable(<PyObject *> self.spare, DOUBLE, rank, shape):
            array = cnp.PyArray_EMPTY(rank, shape, cnp.NPY_DOUBLE, 0)
            self.spare = array
            return array
        return <cnp.ndarray> self.spare

    cdef size_t call(self, const gpa_trials *trials, size_t dim, double *out,
                     double deadline) except 0:
        if self.vectorized:
            self.call_once(trials.x, trials.count, trials.stride, dim, out)
            return trials.count
        cdef size_t i
        cdef cnp.npy_intp length = dim
        cdef cnp.ndarray x
        for i in range(trials.count):
            x = None
            x = self.argument(1, &length)
            memcpy(data(x), trials.x + i * trials.stride, 8 * dim)
            try:
                value = self.function(x, *self.args) if self.args else self.function(x)
            except Exception:
                if not self.forgive:
                    raise
                value = NAN
            out[i] = PyFloat_AS_DOUBLE(value) if PyFloat_Check(value) else self.convert(value)
            if rough_time() > deadline:
                PyErr_CheckSignals()
                return i + 1
        return trials.count

    cdef int call_once(self, const double *x, size_t count, size_t stride, size_t dim,
                       double *out) except -1:
        cdef size_t i
        cdef cnp.npy_intp[2] shape = [count, dim]
        cdef cnp.ndarray values, batch = self.argument(2, shape)
        for i in range(count):
            memcpy(data(batch) + i * dim, x + i * stride, 8 * dim)
        try:
            returned = self.function(batch, *self.args) if self.args else self.function(batch)
        except Exception:
            if not self.forgive:
                raise
            # Failing the whole batch would make the result depend on how batches are split.
            out[0] = NAN
            for i in range(count if count > 1 else 0):
                self.call_once(x + i * stride, 1, stride, dim, out + i)
            return 0
        if not (cnp.PyArray_CheckExact(returned) and cnp.PyArray_NDIM(returned) == 1
                and cnp.PyArray_TYPE(returned) == cnp.NPY_DOUBLE
                and cnp.PyArray_DIM(returned, 0) == shape[0]):
            returned = self.convert(returned, count)
        values = vector(returned, count)
        memcpy(out, data(values), 8 * count)
        return 0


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

    cdef size_t call(self, const gpa_trials *trials, size_t dim, double *out,
                     double deadline) except 0:
        cdef size_t done = 0
        cdef cnp.ndarray spare = new_vector(dim)
        cdef double *x = data(spare)
        with nogil:
            while done < trials.count:
                memcpy(x, trials.x + done * trials.stride, 8 * dim)
                out[done] = self.value(x, dim)
                done += 1
                if rough_time() > deadline:
                    break
        return done
