/* Bump allocation from the caller's block. */
#ifndef TC_ARENA_H
#define TC_ARENA_H

#include <stddef.h>

/* With a NULL base it only counts. */
typedef struct tc_arena {
    char *base;
    size_t used;
} tc_arena;

#define TC_ALIGNMENT 64
tc_arena tc_arena_at(void *memory);
void *tc_arena_take(tc_arena *arena, size_t size);

static inline size_t tc_round_up(size_t size, size_t unit) {
    return (size + unit - 1) / unit * unit;
}

#endif
