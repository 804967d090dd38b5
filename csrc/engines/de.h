/* Differential Evolution (thesis section 2.2.1). One loop serves plain DE and the SHADE family,
   which differ in where each individual's F and CR come from (shade.c). */
#ifndef GPA_DE_H
#define GPA_DE_H

#include "paths/exports.h"

/* Indices into the parameters and settings; gpa/engines/de.py follows this order. */
enum { DE_F, DE_CR, DE_MUTATION, DE_CROSSOVER };
enum { DE_ARCHIVE_RATE, DE_P_BEST, DE_RULE, DE_MEMORY, DE_FINAL_SIZE, DE_BUDGET };
enum { DE_BINOMIAL, DE_EXPONENTIAL };
enum { RULE_FIXED, RULE_SHADE, RULE_LSHADE };

/* Positions in an individual's random stream. They never move with the parameters, so cloned
   populations make the same choices wherever their parameters allow. */
enum {
    WORD_PICKS_01,
    WORD_PICK_2_START,
    WORD_LENGTH,
    WORD_PICKS_34,
    WORD_P_BEST,
    WORD_SLOTS, /* of the memory, and of the archive */
    WORD_CR,
    WORD_F, /* and on, while F is redrawn */
    WORD_CROSSOVER = 64
};

/* What a term of a mutation can be. */
enum { R1, R2, R3, R4, R5, SELF, BEST, P_BEST, DE_ROLES };

typedef struct {
    /* Stored. The archive follows the members, so one row number reaches both. */
    double *archive, *archived, *next_slot, *memory_f, *memory_cr;
    size_t archive_capacity;
    /* Scratch, per individual. */
    uint64_t *keys, *row[DE_ROLES], *start, *length, *kept;
    double *f, *cr;
    uint32_t *order;
    /* Scratch for dense trials, or for the flat list of a sparse generation's changes. */
    double *trials, *saved;
    uint64_t *changed, *words;
    uint32_t *owner, *cell, *origin;
} de_view;

void ISA(gpa_shade_start)(const gpa_population *, const de_view *);
void ISA(gpa_shade_draw)(const gpa_population *, const de_view *);
void ISA(gpa_shade_learn)(const gpa_population *, const de_view *, const double *scores);

#endif
