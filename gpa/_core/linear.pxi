# Linear constraints, and the nearest points under them. csrc/linear.h and kernels.h describe the
# arguments.

cdef cnp.ndarray padded(array, size_t rows, size_t columns):
    out = np.zeros((rows, gpa_padded(columns)))
    out[:, :columns] = vector(array, rows * columns).reshape(rows, columns)
    return out


def inverse_factor(cnp.ndarray matrix not None):
    cdef size_t n = matrix.shape[0]
    cdef cnp.ndarray given = padded(matrix, n, n)
    cdef cnp.ndarray factor = np.zeros_like(given), inverse = np.zeros_like(given)
    if kernels.invert_factor(data(given), data(factor), data(inverse), n):
        return inverse[:, :n]


def shortest_step(cnp.ndarray normals not None, low, high, double ceiling):
    cdef size_t rows = normals.shape[0], dim = normals.shape[1]
    cdef cnp.ndarray matrix = padded(normals, rows, dim), ceilings = np.full(rows, ceiling)
    cdef cnp.ndarray lows = vector(low, rows + dim), highs = vector(high, rows + dim)
    cdef cnp.ndarray step = new_vector(gpa_padded(dim)), multipliers = new_vector(rows + dim)
    cdef cnp.ndarray memory = new_vector(kernels.qp_words(dim, rows))
    cdef gpa_qp qp = gpa_qp(dim, rows, NULL, NULL, data(matrix), data(lows), data(highs),
                            data(ceilings), data(step), data(multipliers))
    kernels.solve_qp(&qp, data(memory))
    return step[:dim], multipliers


cdef inline const size_t *indices(cnp.ndarray array) noexcept:
    return <const size_t *> cnp.PyArray_DATA(array)


cdef cnp.ndarray indices_below(given, size_t end):
    cdef cnp.ndarray array = np.ascontiguousarray(given, dtype=np.uintp)
    if array.ndim != 1 or (len(array) and array.max() >= end):
        raise ValueError(f"expected a list of whole numbers below {end}")
    return array


cdef class SparseRows:
    cdef gpa_sparse c
    cdef size_t rows, dim, entry
    cdef tuple held

    def __init__(self, starts, columns, values, size_t dim, size_t entry=1):
        self.rows, self.dim, self.entry = len(starts) - 1, dim, entry
        self.held = (indices_below(starts, len(columns) + 1),
                     indices_below(columns, dim + 1 - entry), vector(values, entry * len(columns)))
        self.c = gpa_sparse(indices(self.held[0]), indices(self.held[1]), data(self.held[2]))

    cdef void multiply(self, const gpa_trials *trials, double *out) noexcept:
        cdef gpa_sparse_product product = gpa_sparse_product(self.c, trials.x, out, self.rows,
                                                             trials.count, trials.stride)
        kernels.multiply_sparse(&product)

    def times(self, cnp.ndarray points not None):
        cdef gpa_trials trials
        points = as_rows(points, self.dim, &trials)
        cdef cnp.ndarray out = np.empty((trials.count, self.rows))
        self.multiply(&trials, data(out))
        return out


cdef gpa_sparse in_pieces(SparseRows matrix, size_t rows, size_t columns) except *:
    if (matrix.entry, matrix.rows, matrix.dim) != (8, rows, gpa_padded(columns)):
        raise ValueError(f"expected {rows} rows of {columns} numbers, in pieces of 8")
    return matrix.c


cdef class Flat:
    cdef gpa_flat c
    cdef tuple held

    def __init__(self, group_starts, numbers, SparseRows matrix not None,
                 SparseRows basis not None, SparseRows triangle not None, values, lower, upper,
                 grain, by_ratio):
        cdef size_t dim = len(lower), rows = len(numbers)
        held = self.held = (
            indices_below(group_starts, rows + 1), indices_below(numbers, rows),
            vector(values, rows), padded(lower, 1, dim), padded(upper, 1, dim),
            padded(grain, 1, dim), padded(by_ratio, 1, dim), matrix, basis, triangle,
        )
        self.c = gpa_flat(dim, rows, len(group_starts) - 1, indices(held[0]), indices(held[1]),
                          in_pieces(matrix, rows, dim), in_pieces(basis, rows, dim),
                          in_pieces(triangle, rows, rows), data(held[2]), data(held[3]),
                          data(held[4]), data(held[5]), NULL)
        if by_ratio.any():
            self.c.by_ratio = data(held[6])

    def project(self, cnp.ndarray points not None):
        cdef size_t i, count = points.shape[0], dim = self.c.dim
        cdef cnp.ndarray out = padded(points, count, dim)
        for i in range(count):
            if kernels.project(&self.c, data(out) + i * gpa_padded(dim), 1):
                raise MemoryError()
            PyErr_CheckSignals()
        return out[:, :dim]
