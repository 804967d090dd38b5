# A constraint that whole generations are held against without the interpreter's help. The Python of
# gpa/problems/constraints is its specification, and gives the same bits.

from libc.math cimport INFINITY


cdef class Check:
    cdef cnp.ndarray matrix, lower, upper, tolerance
    cdef SparseRows sparse  # in place of the matrix
    cdef PythonFunction function
    cdef object reader
    cdef cnp.ndarray block  # the latest values: `width` of them in each row of `stride`
    cdef size_t width, stride

    def __init__(self, matrix, PythonFunction function, reader, lower, upper, tolerance):
        self.function, self.reader = function, reader
        self.lower = contiguous(lower)
        self.upper = vector(upper, len(lower))
        self.tolerance = vector(tolerance, len(lower))
        if isinstance(matrix, SparseRows):
            self.sparse = matrix
            self.stride = self.width = self.sparse.rows
        elif matrix is not None:
            self.width = matrix.shape[1]
            self.stride = gpa_padded(self.width)
            self.matrix = np.zeros((len(matrix), self.stride))
            self.matrix[:, :self.width] = matrix

    cdef bint fits(self, size_t width) noexcept:
        return self.lower.shape[0] == 1 or <size_t> self.lower.shape[0] == width

    cdef multiply(self, const gpa_trials *trials, size_t dim):
        if (<size_t> self.matrix.shape[0] if self.sparse is None else self.sparse.dim) != dim:
            raise ValueError("the matrix and the points differ in dimension")
        if self.block is None or <size_t> self.block.shape[0] < trials.count * self.stride:
            self.block = new_vector(trials.count * self.stride)
        if self.sparse is not None:
            self.sparse.multiply(trials, data(self.block))
            return
        cdef gpa_product product = gpa_product(trials.x, data(self.matrix), data(self.block),
                                               trials.count, dim, self.stride, trials.stride, 1,
                                               self.stride)
        kernels.multiply(&product)

    cdef object on_each(self, const gpa_trials *trials, size_t dim):
        cdef size_t i
        cdef list returned = [
            self.function.kept(self.function.on_point(trials.x + i * trials.stride, dim))
            for i in range(trials.count)
        ]
        cdef cnp.ndarray values = new_vector(trials.count)
        for i in range(trials.count):
            if not (PyFloat_Check(returned[i]) and self.fits(1)):
                return self.reader.each(returned)[0]
            data(values)[i] = PyFloat_AS_DOUBLE(returned[i])
        return values

    cdef object on_all(self, const gpa_trials *trials, size_t dim):
        returned = self.function.on_rows(trials, dim)
        if (cnp.PyArray_CheckExact(returned) and cnp.PyArray_TYPE(returned) == cnp.NPY_DOUBLE
                and 1 <= cnp.PyArray_NDIM(returned) <= 2
                and <size_t> cnp.PyArray_DIM(returned, 0) == trials.count
                and self.fits(cnp.PyArray_SIZE(returned) // trials.count)):
            return cnp.PyArray_NewCopy(returned, cnp.NPY_CORDER)
        return self.reader.at_once(self.function.kept(returned), trials.count)[0]

    cdef measure(self, const gpa_trials *trials, size_t dim):
        if self.function is None:
            self.multiply(trials, dim)
        else:
            self.block = contiguous(self.on_all(trials, dim) if self.function.vectorized
                                    else self.on_each(trials, dim))
            self.stride = self.width = cnp.PyArray_SIZE(self.block) // trials.count
        if not self.fits(self.width):
            raise ValueError("the limits and the values differ in number")

    cdef void add_excess(self, size_t count, double *violations, double *failed) noexcept:
        cdef size_t i, k, step = self.lower.shape[0] > 1
        cdef double value, low, high, tolerance, distance
        cdef const double *values = data(self.block)
        for k in range(self.width):
            low, high = data(self.lower)[k * step], data(self.upper)[k * step]
            tolerance = data(self.tolerance)[k * step]
            for i in range(count):
                value = values[i * self.stride + k]
                distance = low - value if value < low else 0 if value <= high else value - high
                if distance != distance:
                    distance, failed[i] = INFINITY, value
                violations[i] += distance - tolerance if distance > tolerance else 0


cdef count_checked(list checks, const gpa_trials *trials, size_t dim, const double *values,
                   Tally account, double *scores):
    cdef cnp.ndarray spare = new_vector(2 * trials.count)
    cdef double *violations = data(spare)
    cdef double *failed = violations + trials.count  # NaN where the objective or a constraint is
    cdef int64_t before = account.t.evaluations, best
    cdef size_t i
    cdef Check check
    memset(violations, 0, 8 * trials.count)
    memcpy(failed, values, 8 * trials.count)
    for check in checks:
        check.measure(trials, dim)
        check.add_excess(trials.count, violations, failed)
    gpa_tally_record(account.t, trials, values, violations, scores)
    for i in range(trials.count):
        account.failed += failed[i] != failed[i]
    best = account.t.improved_at - before - 1
    if best >= 0:
        account.parts = [copied(data(check.block) + best * check.stride, check.width)
                         for check in checks]
