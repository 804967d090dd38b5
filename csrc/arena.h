/* Aligned blocks, and carving one block into arrays. */
#ifndef GPA_ARENA_H
#define GPA_ARENA_H

#include <stddef.h>
#include <stdlib.h>
#include <string.h>

/* Arrays are padded to the widest vector, so their layout is the same on every CPU. */
static inline size_t gpa_padded(size_t count) { return (count + 7) & ~(size_t)7; }

/* malloc with the alignment done by hand: aligned_alloc bypasses glibc's fast paths, and a
   run allocates for every cloned population. */
static inline void *gpa_allocate(size_t words) {
    char *block = malloc(8 * words + 64);
    if (!block) return NULL;
    char *start = block + 64 - (size_t)block % 64;
    memcpy(start - sizeof block, &block, sizeof block);
    return start;
}

static inline void *gpa_allocate_zeros(size_t words) {
    void *start = gpa_allocate(words);
    return start ? memset(start, 0, 8 * words) : NULL;
}

static inline void gpa_free(void *start) {
    if (!start) return;
    char *block;
    memcpy(&block, (char *)start - sizeof block, sizeof block);
    free(block);
}

/* With a null base an arena only counts, so one function both sizes and lays out a block. */
typedef struct {
    double *base;
    size_t used;
} gpa_arena;

static inline void *gpa_take(gpa_arena *arena, size_t words) {
    double *start = arena->base ? arena->base + arena->used : NULL;
    arena->used += gpa_padded(words);
    return start;
}

#endif
