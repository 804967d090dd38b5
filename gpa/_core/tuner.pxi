# The tuner of csrc/tuner.h, for an engine that is written in Python.

MOST_LEVELS = GPA_MOST_LEVELS


def new_tuner(rows, centres, size_t size, size_t dim, double pace):
    cdef size_t i, head = gpa_tuner_head(len(rows), len(centres))
    cdef cnp.ndarray state = np.zeros(gpa_tuner_words(head, size, dim))
    cdef gpa_tuner *tuner = <gpa_tuner *> data(state)
    cdef gpa_tuned_parameter *parameters = <gpa_tuned_parameter *> (tuner + 1)
    cdef gpa_tuned_coordinate *coordinates = <gpa_tuned_coordinate *> (parameters + <size_t> len(rows))
    tuner.parameters, tuner.coordinates, tuner.pace = len(rows), len(centres), pace
    for i, row in enumerate(rows):
        parameters[i].kind, parameters[i].low, parameters[i].high = row
        parameters[i].next = parameters[i].centre = parameters[i].low
    for i, centre in enumerate(centres):
        coordinates[i].centre = centre
    return state


cdef size_t head_of(cnp.ndarray state) except 0:
    cdef gpa_tuner *tuner = <gpa_tuner *> data(state)
    cdef size_t words = cnp.PyArray_SIZE(state), head
    if words >= gpa_tuner_head(0, 0) and 0 < tuner.parameters <= tuner.coordinates <= words:
        head = gpa_tuner_head(<size_t> tuner.parameters, <size_t> tuner.coordinates)
        if head <= words:
            return head
    raise ValueError("this is not the state of a tuner")


def tuned_values(tuner):
    cdef cnp.ndarray state = contiguous(tuner)
    head_of(state)
    cdef gpa_tuner *t = <gpa_tuner *> data(state)
    cdef gpa_tuned_parameter *parameters = <gpa_tuned_parameter *> (t + 1)
    cdef size_t i, count = <size_t> t.parameters
    return ([parameters[i].next for i in range(count)],
            [parameters[i].centre for i in range(count)])


def tune(tuner, cnp.ndarray points not None, scores, lower, upper, double left, uint64_t key):
    cdef cnp.ndarray state = np.array(tuner, float)
    cdef size_t size = points.shape[0], dim = points.shape[1]
    if not size or gpa_tuner_words(head_of(state), size, dim) > <size_t> cnp.PyArray_SIZE(state):
        raise ValueError("the members do not fit the tuner")
    cdef list held = [
        padded(points, size, dim), vector(scores, size), padded(lower, 1, dim), padded(upper, 1, dim)
    ]
    cdef gpa_sight sight = gpa_sight(size, dim, data(held[0]), data(held[1]), data(held[2]),
                                     data(held[3]), left, NULL, NULL, NULL)
    kernels.tune(<gpa_tuner *> data(state), &sight, key)
    return state
