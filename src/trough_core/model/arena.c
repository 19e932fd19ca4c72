#include "model/arena.h"

#include <stdint.h>

tc_arena tc_arena_at(void *memory) {
    const size_t address = (size_t)(uintptr_t)memory;
    return (tc_arena){(char *)memory + (tc_round_up(address, TC_ALIGNMENT) - address), 0};
}

void *tc_arena_take(tc_arena *arena, size_t size) {
    void *taken = arena->base ? arena->base + arena->used : NULL;
    arena->used += tc_round_up(size, TC_ALIGNMENT);
    return taken;
}
