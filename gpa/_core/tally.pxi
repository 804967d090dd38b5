# The account of a run or a job; see csrc/tally.h.

cdef class Tally:
    cdef gpa_tally *t
    cdef public object parts, fault
    cdef public int64_t skipped, failed, streak

    def __cinit__(self, size_t dim, Tally run=None):
        if run is None:
            self.t = gpa_tally_make(dim, NULL)
        else:
            self.t = gpa_tally_make(dim, run.t)
            self.parts, self.fault, self.streak = run.parts, run.fault, run.streak
        if self.t == NULL:
            raise MemoryError()

    def __dealloc__(self):
        free(self.t)

    @property
    def origin(self):
        return self.t.origin

    @property
    def evaluations(self):
        return self.t.evaluations

    @property
    def improved_at(self):
        return self.t.improved_at

    @property
    def generations(self):
        return self.t.generations

    @generations.setter
    def generations(self, int64_t count):
        self.t.generations = count

    @property
    def score(self):
        return self.t.score

    @property
    def value(self):
        return self.t.value

    @property
    def violation(self):
        return self.t.violation

    @property
    def x(self):
        return copied(self.t.x, self.t.dim) if self.t.history_length else None

    @property
    def history(self):
        return copied(<double *> self.t.history, 3 * self.t.history_length).reshape(-1, 3)

    def branch(self):
        return Tally.__new__(Tally, self.t.dim, self)

    def merged(self, list jobs):
        cdef Tally job, total = Tally.__new__(Tally, self.t.dim, self)
        total.t.origin, total.t.generations = self.t.origin, self.t.generations
        total.t.history_length = self.t.history_length
        memcpy(total.t.history, self.t.history, sizeof(gpa_improvement) * self.t.history_length)
        memcpy(total.t.x, self.t.x, 8 * self.t.dim)
        total.skipped, total.failed = self.skipped, self.failed
        for job in jobs:
            if job is None or job.t.dim != self.t.dim:
                raise ValueError("the tallies differ in dimension")
            improved_at = total.t.improved_at
            gpa_tally_absorb(total.t, job.t)
            total.skipped += job.skipped
            total.failed += job.failed
            total.streak += job.streak - self.streak
            total.fault = total.fault or job.fault
            if total.t.improved_at != improved_at:
                total.parts = job.parts
        return total

    def record(self, cnp.ndarray points not None, values, violations):
        cdef gpa_trials trials
        points = as_rows(points, self.t.dim, &trials)
        cdef cnp.ndarray given = vector(values, trials.count), scores = new_vector(trials.count)
        cdef cnp.ndarray amounts
        cdef double *violated = NULL
        if violations is not None:
            amounts = vector(violations, trials.count)
            violated = data(amounts)
        self.count(&trials, data(given), violated, data(scores))
        return scores

    cdef count(self, const gpa_trials *trials, const double *values, const double *violations,
               double *scores):
        cdef size_t i, failed = 0
        gpa_tally_record(self.t, trials, values, violations, scores)
        for i in range(trials.count):
            failed += values[i] != values[i]
        self.failed += failed

    def dump(self):
        return {
            "dim": self.t.dim,
            "counts": [self.t.origin, self.t.evaluations, self.t.improved_at, self.t.generations],
            "best": [self.t.score, self.t.value, self.t.violation],
            "x": self.x,
            "history": self.history,
            "parts": self.parts,
            "skipped": self.skipped,
            "failures": [self.failed, self.fault, self.streak],
        }

    @staticmethod
    def load(stored):
        cdef Tally tally = Tally(stored["dim"])
        cdef gpa_tally *t = tally.t
        cdef size_t length = len(stored["history"])
        cdef cnp.ndarray history = vector(stored["history"], 3 * length)
        if length > GPA_HISTORY_LIMIT or min(stored["counts"]) < 0:
            raise ValueError("the stored history is impossible")
        t.origin, t.evaluations, t.improved_at, t.generations = stored["counts"]
        t.score, t.value, t.violation = stored["best"]
        tally.parts, tally.skipped = stored.get("parts"), stored.get("skipped", 0)
        tally.failed, tally.fault, tally.streak = stored.get("failures", (0, None, 0))
        t.history_length = length
        memcpy(t.history, data(history), sizeof(gpa_improvement) * length)
        if length:
            history = vector(stored["x"], t.dim)
            memcpy(t.x, data(history), 8 * t.dim)
        return tally
