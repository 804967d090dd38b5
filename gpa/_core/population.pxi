# A population of one of the C engines.

cdef class NativePopulation:
    cdef gpa_population *p
    cdef readonly object engine
    cdef tuple encoding

    def __init__(self):
        raise TypeError("use NativePopulation.make")

    def __dealloc__(self):
        gpa_population_free(self.p)

    @staticmethod
    def make(engine, settings, points, lower, upper, given=()):
        cdef cnp.ndarray x = contiguous(points)
        cdef int kind = engine.kind
        if x.ndim != 2 or cnp.PyArray_SIZE(x) == 0 or not 0 <= kind < GPA_ENGINES:
            raise ValueError("a population needs an engine and rows of points")
        cdef size_t i, dim = x.shape[1]
        cdef cnp.ndarray low = vector(lower, dim), high = vector(upper, dim)
        cdef double numbers[GPA_MAX_SETTINGS]
        for i in range(<size_t> GPA_MAX_SETTINGS):
            numbers[i] = settings[i] if i < <size_t> len(settings) else 0
        cdef NativePopulation population = wrapped(
            gpa_population_make(kernels.engines[kind], numbers, x.shape[0], dim, data(x),
                                data(low), data(high)),
            engine, engine.encoding,
        )
        cdef size_t count, place = population.p.own_offset
        for array in given:
            x = contiguous(array)
            count = cnp.PyArray_SIZE(x)
            if place + count > population.p.state_size:
                raise ValueError("the given arrays exceed the engine's state")
            memcpy(population.p.state + place, data(x), 8 * count)
            place += gpa_padded(count)
        return population

    @staticmethod
    def load(engine, stored):
        points = np.zeros(stored["shape"])
        cdef NativePopulation population = NativePopulation.make(
            engine, stored["settings"], points, points[0], points[0]
        )
        cdef gpa_population *p = population.p
        cdef cnp.ndarray state = vector(stored["state"], p.state_size)
        memcpy(p.state, data(state), 8 * p.state_size)
        if not 1 <= p.header.size <= p.capacity:
            raise ValueError("the stored population has an impossible size")
        return population

    def dump(self):
        gpa_population_cancel(self.p)
        return {
            "shape": [self.p.capacity, self.p.dim],
            "settings": list(self.p.settings),
            "state": copied(self.p.state, self.p.state_size),
        }

    cdef int encode(self, dict parameters, double *out) except -1:
        cdef size_t i = 0
        memset(out, 0, 8 * GPA_MAX_PARAMETERS)
        for name, choices in self.encoding[:GPA_MAX_PARAMETERS]:
            value = parameters[name]
            out[i] = value if choices is None else choices[value]
            i += 1
        return 0

    @property
    def size(self):
        return gpa_size(self.p)

    @property
    def scored(self):
        return self.p.header.scored != 0

    @property
    def scores(self):
        return copied(self.p.scores, gpa_size(self.p))

    @property
    def points(self):
        gpa_population_cancel(self.p)
        return rows_view(self, self.p.x, gpa_size(self.p)).copy()

    @property
    def own(self):
        cdef cnp.npy_intp count = self.p.state_size - self.p.own_offset
        cdef cnp.ndarray view = cnp.PyArray_New(np.ndarray, 1, &count, cnp.NPY_DOUBLE, NULL,
                                                self.p.state + self.p.own_offset, 0, 0, None)
        cnp.set_array_base(view, self)
        return view

    def measures(self):
        return measures_of(self.p.scores, gpa_size(self.p))

    cpdef NativePopulation copy(self):
        return wrapped(gpa_population_copy(self.p), self.engine, self.encoding)

    def with_best_of(self, donors):
        cdef NativePopulation donor, heir = self.copy()
        for donor in donors:
            if donor is None or donor.p.engine != self.p.engine or donor.p.dim != self.p.dim:
                raise ValueError("only populations of one engine can share members")
            gpa_population_inherit(heir.p, donor.p)
        return heir

    def ask(self, dict parameters, uint64_t key):
        cdef double numbers[GPA_MAX_PARAMETERS]
        cdef gpa_trials trials
        self.encode(parameters, numbers)
        if gpa_population_ask(self.p, numbers, key, &trials):
            raise MemoryError()
        return rows_view(self, trials.x if trials.count else self.p.x, trials.count)

    def tell(self, scores, outputs=None):
        if not self.p.open:
            raise RuntimeError("no generation is waiting for scores")
        cdef cnp.ndarray given = vector(scores, self.p.asked)
        cdef cnp.ndarray table = given
        if reads_outputs(self.p):
            table = vector(outputs, self.p.asked * <size_t> self.p.settings[0])
        self.p.cache_valid = 0
        gpa_population_tell(self.p, data(given), data(table))

    def rescore(self, scores):
        cdef cnp.ndarray given = vector(scores, gpa_size(self.p))
        memcpy(self.p.scores, data(given), 8 * gpa_size(self.p))

    def move(self, point, double score, bint disturbed):
        cdef cnp.ndarray x = vector(point, self.p.dim)
        if gpa_population_move(self.p, data(x), score, disturbed):
            raise MemoryError()

    def rest(self):
        gpa_population_rest(self.p)


cdef bint reads_outputs(const gpa_population *p):
    """Whether scores alone will not do. The first setting is then the number of outputs."""
    return p.settings[0] > 1 and (
        p.engine == kernels.engines[GPA_SQP] or p.engine == kernels.engines[GPA_DESCENT]
    )


cdef NativePopulation wrapped(gpa_population *p, engine, tuple encoding):
    if p == NULL:
        raise MemoryError()
    cdef NativePopulation population = NativePopulation.__new__(NativePopulation)
    population.p, population.engine, population.encoding = p, engine, encoding
    return population


cdef cnp.ndarray rows_view(NativePopulation owner, const double *x, size_t count):
    cdef cnp.npy_intp[2] shape = [count, owner.p.dim]
    cdef cnp.npy_intp[2] strides = [8 * owner.p.stride, 8]
    cdef cnp.ndarray view = cnp.PyArray_New(
        np.ndarray, 2, shape, cnp.NPY_DOUBLE, strides, <void *> x, 0, 0, None
    )
    cnp.set_array_base(view, owner)
    return view
