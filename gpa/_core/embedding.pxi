# Whole points from the values of some of their variables.

def embed(cnp.ndarray out not None, size_t first, base, cnp.ndarray columns not None,
          cnp.ndarray values not None):
    if out.ndim != 2 or cnp.PyArray_TYPE(out) != cnp.NPY_DOUBLE or not cnp.PyArray_ISCARRAY(out):
        raise ValueError("the rows must be a writeable matrix of doubles")
    columns = cnp.PyArray_FROM_OTF(columns, cnp.NPY_INTP, cnp.NPY_ARRAY_IN_ARRAY)
    cdef size_t i, j, dim = out.shape[1], width = cnp.PyArray_SIZE(columns)
    cdef const cnp.npy_intp *places = <cnp.npy_intp *> cnp.PyArray_DATA(columns)
    for j in range(width):
        if <size_t> places[j] >= dim:
            raise ValueError("a column is out of range")
    cdef gpa_trials given
    values = as_rows(values, width, &given)
    cdef cnp.ndarray point = vector(base, dim)
    cdef size_t last = min(first + given.count, <size_t> out.shape[0])
    cdef double *row
    for i in range(first, last):
        row = <double *> memcpy(data(out) + i * dim, data(point), 8 * dim)
        for j in range(width):
            row[places[j]] = given.x[(i - first) * given.stride + j]
    return max(first, last)
