# One built-in function at one dimension.

@cython.no_gc_clear
cdef class Benchmark:
    cdef gpa_problem *problem
    cdef ThreadPool threads
    cdef Benchmark owner  # of the problem, if this is only its twin

    def __init__(self, suite, int function, size_t dim, double optimum, shift, rotations=None):
        cdef cnp.ndarray shifts, matrices
        cdef const gpa_suite *table
        if suite == "soco" and 1 <= function <= 19 and 8 <= dim <= 1000:
            table = kernels.soco
            shifts = matrices = vector(shift, dim)
        elif suite == "cec2013" and 1 <= function <= 28 and 2 <= dim <= 100:
            table = kernels.cec
            shifts, matrices = vector(shift, 5 * dim), vector(rotations, 6 * dim * dim)
        else:
            raise ValueError(f"no function {suite}:{function} in dimension {dim}")
        self.problem = table.make(function, dim, optimum, data(shifts), data(matrices))
        if self.problem == NULL:
            raise MemoryError()

    def __dealloc__(self):
        if self.owner is None:
            gpa_free(self.problem)

    def among(self, ThreadPool threads):
        cdef Benchmark twin = Benchmark.__new__(Benchmark)
        twin.problem, twin.owner, twin.threads = self.problem, self, threads
        return twin

    def attempt(self, points, seconds):
        return (self.evaluate(points),), None

    def evaluate(self, cnp.ndarray points not None):
        cdef gpa_trials trials
        points = as_rows(points, self.problem.dim, &trials)
        cdef cnp.ndarray values = new_vector(trials.count)
        cdef double *out = data(values)
        cdef gpa_pool *pool = pool_of(self.threads)
        with nogil:
            gpa_pool_evaluate(pool, self.problem, &trials, out)
        return values
