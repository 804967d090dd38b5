# Recognising points that have been seen, by a 64-bit key for each.

def point_keys(cnp.ndarray points not None):
    cdef gpa_trials trials
    cdef size_t i, j, dim = points.shape[1]
    points = as_rows(points, dim, &trials)
    cdef cnp.ndarray keys = np.zeros(trials.count, np.uint64)
    cdef uint64_t *out = <uint64_t *> cnp.PyArray_DATA(keys)
    for i in range(trials.count):
        for j in range(dim):
            out[i] = gpa_word(out[i] ^ gpa_bits(trials.x[i * trials.stride + j]), j)
    return keys


def find_keys(int[::1] table not None, const uint64_t[::1] stored not None,
              const uint64_t[::1] wanted not None, int first=-1):
    cdef size_t i, slot, size = table.shape[0]
    cdef cnp.ndarray found = np.empty(wanted.shape[0], np.intc)
    cdef int *out = <int *> cnp.PyArray_DATA(found)
    if size <= <size_t> stored.shape[0] or size & (size - 1):
        raise ValueError("the table must be larger than the keys, and a power of 2")
    for i in range(<size_t> wanted.shape[0]):
        slot = wanted[i] & (size - 1)
        while table[slot] >= 0 and stored[table[slot]] != wanted[i]:
            slot = (slot + 1) & (size - 1)
        if table[slot] < 0 and first >= 0:
            table[slot] = first + <int> i
        out[i] = table[slot]
    return found
