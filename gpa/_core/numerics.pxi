# Random numbers, elementary functions, products and scores.

INFEASIBLE = GPA_INFEASIBLE
FAILED = GPA_FAILED


def word(uint64_t key, uint64_t position):
    return gpa_word(key, position)


def sample(distribution, uint64_t key, size_t count):
    cdef int kind = ("uniform", "normal", "cauchy").index(distribution)
    cdef cnp.ndarray out = new_vector(count)
    kernels.sample(<gpa_distribution> kind, key, data(out), count)
    return out


def apply(function, x, y=None):
    cdef int kind = ("sin", "cos", "exp", "log", "pow").index(function)
    cdef cnp.ndarray first = contiguous(x)
    cdef size_t count = cnp.PyArray_SIZE(first)
    cdef cnp.ndarray second = vector(y, count) if function == "pow" else first
    cdef cnp.ndarray out = new_vector(count)
    kernels.apply(<gpa_function> kind, data(first), data(second), data(out), count)
    return out


def multiply(a, b):
    cdef cnp.ndarray left = contiguous(a), right = contiguous(b)
    if left.ndim != 2 or right.ndim != 2 or left.shape[1] != right.shape[0]:
        raise ValueError("the matrices do not fit")
    cdef size_t rows = left.shape[0], inner = left.shape[1], columns = right.shape[1]
    cdef size_t stride = gpa_padded(columns)
    if stride != columns:
        wider = np.zeros((inner, stride))
        wider[:, :columns] = right
        right = wider
    cdef cnp.npy_intp[2] shape = [rows, stride]
    cdef cnp.ndarray out = cnp.PyArray_EMPTY(2, shape, cnp.NPY_DOUBLE, 0)
    cdef gpa_product product = gpa_product(
        data(left), data(right), data(out), rows, inner, stride, inner, 1, stride
    )
    kernels.multiply(&product)
    return out if stride == columns else out[:, :columns]


def row_sums(block):
    cdef cnp.ndarray rows = contiguous(block)
    if rows.ndim != 2 or not rows.shape[1]:
        raise ValueError("expected a matrix with at least one column")
    cdef size_t i, j, count = rows.shape[0], width = rows.shape[1]
    cdef cnp.ndarray out = new_vector(count)
    cdef const double *row
    cdef double total
    for i in range(count):
        row = data(rows) + i * width
        total = row[0]
        for j in range(1, width):
            total += row[j]
        data(out)[i] = total
    return out


def length(row):
    cdef cnp.ndarray array = contiguous(row)
    cdef size_t i, count = cnp.PyArray_SIZE(array)
    cdef const double *x = data(array)
    cdef double size = 0, total = 0
    for i in range(count):
        if fabs(x[i]) > size or isnan(x[i]):
            size = fabs(x[i])
    if not 0 < size < INFINITY:
        return np.float64(size)
    for i in range(count):
        total += (x[i] / size) * (x[i] / size)
    return np.float64(size * sqrt(total))


def score(double value, double violation=0):
    return gpa_score(value, violation)


def scores(values, violations):
    cdef cnp.ndarray given = contiguous(values)
    cdef size_t i, count = cnp.PyArray_SIZE(given)
    cdef cnp.ndarray amounts = vector(violations, count), out = new_vector(count)
    for i in range(count):
        data(out)[i] = gpa_score(data(given)[i], data(amounts)[i])
    return out


cdef tuple measures_of(const double *scores, size_t count):
    cdef gpa_measures m = gpa_measure(scores, count)
    return m.failed, m.violation, m.mean, m.spread


def measure(scores):
    cdef cnp.ndarray array = contiguous(scores)
    return measures_of(data(array), cnp.PyArray_SIZE(array))
