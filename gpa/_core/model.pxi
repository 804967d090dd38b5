# The model of csrc/model.h.

def new_model(size_t dim):
    return np.zeros(gpa_model_words(dim))


def propose(model, cnp.ndarray points not None, scores, cnp.ndarray outputs not None, frame,
            cnp.ndarray limits not None, size_t wanted, uint64_t key):
    if not (points.ndim == outputs.ndim == limits.ndim == 2 and limits.shape[0] == 2
            and 0 < outputs.shape[0] <= points.shape[0] and limits.shape[1] < outputs.shape[1]):
        raise ValueError("the points, their outputs and the limits do not fit together")
    cdef size_t dim = points.shape[1], stride = gpa_padded(dim), count = outputs.shape[0]
    cdef size_t constraints = limits.shape[1]
    cdef cnp.ndarray state = np.array(vector(model, gpa_model_words(dim)))
    cdef gpa_model *m = <gpa_model *> data(state)
    if not (0 <= m.centre < count and 0 <= m.seen <= count):
        raise ValueError("this is not the state of a model of these points")
    cdef cnp.ndarray rows = padded(points, points.shape[0], dim), sides = padded(frame, 4, dim)
    cdef cnp.ndarray ranks = vector(scores, count), table = contiguous(outputs)
    cdef cnp.ndarray ends = contiguous(limits), out = np.zeros((wanted, stride))
    cdef double *side = data(sides)
    cdef gpa_evidence evidence = gpa_evidence(
        dim, constraints, outputs.shape[1] - 1 - constraints, count, points.shape[0] - count,
        data(rows), data(ranks), data(table), side, side + stride, side + 2 * stride,
        side + 3 * stride, data(ends), data(ends) + constraints,
    )
    cdef double *proposed = data(out)
    cdef int failed
    with nogil:
        failed = kernels.propose(&evidence, m, wanted, key, proposed)
    if failed:
        raise MemoryError()
    return state, out[:, :dim]
