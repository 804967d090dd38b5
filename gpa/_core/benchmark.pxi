# One built-in function at one dimension.

cdef class Benchmark:
    cdef const gpa_suite *suite
    cdef gpa_problem *problem

    def __cinit__(self, suite, int function, size_t dim, double optimum, shift, rotations=None):
        cdef cnp.ndarray shifts, matrices
        if suite == "soco" and 1 <= function <= 19 and 8 <= dim <= 1000:
            self.suite = kernels.soco
            shifts = matrices = vector(shift, dim)
        elif suite == "cec2013" and 1 <= function <= 28 and 2 <= dim <= 100:
            self.suite = kernels.cec
            shifts, matrices = vector(shift, 5 * dim), vector(rotations, 6 * dim * dim)
        else:
            raise ValueError(f"no function {suite}:{function} in dimension {dim}")
        self.problem = self.suite.make(function, dim, optimum, data(shifts), data(matrices))
        if self.problem == NULL:
            raise MemoryError()

    def __dealloc__(self):
        gpa_free(self.problem)

    def attempt(self, points, seconds):
        return self.evaluate(points), None

    def evaluate(self, cnp.ndarray points not None):
        cdef gpa_trials trials
        points = as_rows(points, self.problem.dim, &trials)
        cdef cnp.ndarray values = new_vector(trials.count)
        cdef double *out = data(values)
        with nogil:
            self.suite.evaluate(self.problem, &trials, NULL, out)
        return values
