# Calling a user's function on rows of points. It always gets a copy, which it may keep or change.
# The loops return early at a deadline or an exception, with the rows that were done.

from cpython.float cimport PyFloat_AS_DOUBLE, PyFloat_Check
from cpython.ref cimport PyObject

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
    cdef object call(self, const gpa_trials *trials, size_t dim, double *out, double deadline,
                     size_t *done):
        """Returns the exception that the function raised, if any."""
        raise NotImplementedError

    def attempt(self, cnp.ndarray points not None, double seconds):
        cdef gpa_trials trials
        cdef size_t done = 0
        points = as_rows(points, points.shape[1], &trials)
        cdef cnp.ndarray values = new_vector(trials.count)
        if not trials.count:
            return (values,), None
        error = self.call(&trials, points.shape[1], data(values), rough_time() + seconds, &done)
        return (values if done == trials.count else values[:done],), error


cdef class PythonFunction(Function):
    cdef object function, convert, spare
    cdef tuple args
    cdef bint vectorized

    def __init__(self, function, tuple args, bint vectorized, convert):
        self.function, self.args, self.convert = function, args, convert
        self.vectorized = vectorized

    cdef cnp.ndarray argument(self, int rank, cnp.npy_intp *shape):
        # The caller's reference marks the spare as taken, also for other threads.
        if self.spare is None or not is_reusable(<PyObject *> self.spare, DOUBLE, rank, shape):
            array = cnp.PyArray_EMPTY(rank, shape, cnp.NPY_DOUBLE, 0)
            self.spare = array
            return array
        return <cnp.ndarray> self.spare

    cdef inline object on_point(self, const double *point, cnp.npy_intp dim):
        cdef cnp.ndarray x = self.argument(1, &dim)
        memcpy(data(x), point, 8 * dim)
        return self.function(x, *self.args) if self.args else self.function(x)

    cdef object on_rows(self, const gpa_trials *trials, size_t dim):
        cdef size_t i
        cdef cnp.npy_intp[2] shape = [trials.count, dim]
        cdef cnp.ndarray batch = self.argument(2, shape)
        for i in range(trials.count):
            memcpy(data(batch) + i * dim, trials.x + i * trials.stride, 8 * dim)
        return self.function(batch, *self.args) if self.args else self.function(batch)

    cdef object kept(self, value):
        """What a call returned, safe from the next call."""
        if PyFloat_Check(value):
            return value
        if cnp.PyArray_CheckExact(value):
            return cnp.PyArray_NewCopy(value, cnp.NPY_CORDER)
        return self.convert(value)

    cdef object call(self, const gpa_trials *trials, size_t dim, double *out, double deadline,
                     size_t *done):
        if self.vectorized:
            return self.call_once(trials, dim, out, done)
        cdef size_t i
        for i in range(trials.count):
            try:
                value = self.on_point(trials.x + i * trials.stride, dim)
            except BaseException as error:
                return error
            out[i] = PyFloat_AS_DOUBLE(value) if PyFloat_Check(value) else self.convert(value)
            done[0] = i + 1
            if rough_time() > deadline:
                break

    cdef object call_once(self, const gpa_trials *trials, size_t dim, double *out, size_t *done):
        try:
            returned = self.on_rows(trials, dim)
        except BaseException as error:
            return error
        if not (cnp.PyArray_CheckExact(returned) and cnp.PyArray_NDIM(returned) == 1
                and cnp.PyArray_TYPE(returned) == cnp.NPY_DOUBLE
                and <size_t> cnp.PyArray_DIM(returned, 0) == trials.count):
            returned = self.convert(returned, trials.count)
        cdef cnp.ndarray values = vector(returned, trials.count)
        memcpy(out, data(values), 8 * trials.count)
        done[0] = trials.count

    def gather(self, cnp.ndarray points not None, double seconds):
        cdef gpa_trials trials
        cdef size_t i, dim = points.shape[1]
        cdef list gathered = []
        cdef double deadline = rough_time() + seconds
        points = as_rows(points, dim, &trials)
        for i in range(1 if self.vectorized else trials.count):
            try:
                value = (self.on_rows(&trials, dim) if self.vectorized
                         else self.on_point(trials.x + i * trials.stride, dim))
            except BaseException as error:
                return gathered, error
            gathered.append(self.kept(value))
            if rough_time() > deadline:
                break
        return gathered, None
