# Threads that share short batches; see csrc/pool.h.

cdef class ThreadPool:
    cdef gpa_pool *pool  # NULL once closed, and the calling thread then works alone

    def __cinit__(self, size_t threads):
        self.pool = gpa_pool_make(threads)
        if self.pool == NULL:
            raise MemoryError()

    def __dealloc__(self):
        gpa_pool_free(self.pool)

    @property
    def shared(self):
        return gpa_pool_shared(self.pool) if self.pool else 0

    def close(self):
        cdef gpa_pool *pool = self.pool
        self.pool = NULL
        with nogil:
            gpa_pool_free(pool)


cdef inline gpa_pool *pool_of(ThreadPool threads) noexcept:
    return NULL if threads is None else threads.pool
