# Whole generations without the interpreter: on a built-in problem, or on a user's function.

AT_CAP = GPA_AT_CAP
CONVERGED = GPA_CONVERGED


def evolve(NativePopulation population not None, dict parameters, uint64_t key, objective,
           list checks not None, Tally tally not None, int64_t generations, int64_t enough,
           int64_t cap, int64_t patience, double target, double seconds):
    cdef double numbers[GPA_MAX_PARAMETERS]
    cdef gpa_limits limits = gpa_limits(generations, enough, cap, patience, target, seconds)
    cdef gpa_problem *problem
    cdef gpa_pool *pool
    cdef int outcome
    if population.p.dim != tally.t.dim:
        raise ValueError("the population and the tally differ in dimension")
    if reads_outputs(population.p):
        raise ValueError("this engine needs more than scores")
    population.encode(parameters, numbers)
    if checks or not isinstance(objective, Benchmark):
        return evolve_calling(population.p, numbers, key, <Function?> objective, checks, tally,
                              &limits)
    problem, pool = (<Benchmark> objective).problem, pool_of((<Benchmark> objective).threads)
    if population.p.dim != problem.dim:
        raise ValueError("the population and the problem differ in dimension")
    with nogil:
        outcome = gpa_evolve(population.p, numbers, key, problem, pool, tally.t, &limits)
    if outcome == GPA_NO_MEMORY:
        raise MemoryError()
    return outcome, None, None


cdef tuple evolve_calling(gpa_population *p, const double *parameters, uint64_t key,
                          Function function, list checks, Tally account, const gpa_limits *limits):
    cdef gpa_tally *tally = account.t
    cdef gpa_trials trials
    cdef size_t done
    cdef cnp.ndarray values = new_vector(max(p.batch, p.capacity))
    cdef cnp.ndarray scores = new_vector(values.shape[0])
    cdef double deadline = rough_time() + limits.seconds
    p.cache_valid = 0
    while gpa_within(tally, limits):
        if gpa_population_ask(p, parameters, gpa_word(key, tally.generations), &trials):
            raise MemoryError()
        if not trials.count:
            return GPA_CONVERGED, None, None
        if tally.evaluations + <int64_t> trials.count > limits.cap:
            return GPA_AT_CAP, None, None
        done = 0
        error = function.call(&trials, p.dim, data(values), deadline, &done)
        if done < trials.count:
            return GPA_AT_LIMIT, values[:done], error
        if checks:
            count_checked(checks, &trials, p.dim, data(values), account, data(scores))
        else:
            account.count(&trials, data(values), NULL, data(scores))
        gpa_population_tell(p, data(scores), NULL)
        tally.generations += 1
        if rough_time() >= deadline:
            break
    return GPA_AT_LIMIT, None, None
