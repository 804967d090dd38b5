# Nearest points under linear constraints; csrc/kernels.h describes the arguments.

cdef cnp.ndarray padded(array, size_t rows, size_t columns):
    out = np.zeros((rows, gpa_padded(columns)))
    out[:, :columns] = vector(array, rows * columns).reshape(rows, columns)
    return out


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


def project(cnp.ndarray points not None, matrix, values, basis, triangle, lower, upper, grain,
            by_ratio):
    cdef size_t count = points.shape[0], dim = points.shape[1], rows = len(values)
    cdef cnp.ndarray out = padded(points, count, dim)
    cdef list held = [
        padded(matrix, rows, dim), vector(values, rows), padded(basis, rows, dim),
        padded(triangle, rows, rows), padded(lower, 1, dim), padded(upper, 1, dim),
        padded(grain, 1, dim), padded(by_ratio, 1, dim),
    ]
    cdef gpa_flat flat = gpa_flat(dim, rows, data(held[0]), data(held[1]), data(held[2]),
                                  data(held[3]), data(held[4]), data(held[5]), data(held[6]), NULL)
    if by_ratio.any():
        flat.by_ratio = data(held[7])
    cdef size_t i
    for i in range(count):
        if kernels.project(&flat, data(out) + i * gpa_padded(dim), 1):
            raise MemoryError()
        PyErr_CheckSignals()
    return out[:, :dim]
