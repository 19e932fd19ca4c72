/* One block of agents, as the kernels see it. */
#ifndef TC_BLOCK_H
#define TC_BLOCK_H

#include "solver/kernels/dense.h"

/* The horizon for which kernels are also compiled with their loops unrolled. */
#define TC_USUAL_HORIZON 5

/* Where `n` is a constant, every offset and loop bound folds away. */
typedef struct block {
    const tc_problem *problem;
    vec *rows;
    int n;
} block;

/* Neighbouring blocks, which answer a request together. */
typedef struct chunk {
    const tc_agents *agents;
    vec *first;
    int blocks, n;
} chunk;

TC_INLINE block block_of(chunk c, int index) {
    return (block){c.agents->problem, c.first + index * c.agents->rows, c.n};
}

TC_INLINE block block_at(const tc_agents *agents, int first) {
    return (block){agents->problem, (vec *)tc_agent(agents, first), agents->problem->horizon};
}

TC_INLINE vec *rows(block b, tc_field field) { return b.rows + tc_row(field, b.n); }
TC_INLINE vec *plan(block b, tc_field point) { return rows(b, point) + TC_PLAN * b.n; }
TC_INLINE vec *outlets(block b, tc_field point) { return rows(b, point) + TC_OUTLETS * b.n; }
TC_INLINE vec *cost(block b, tc_field point) { return rows(b, point) + TC_COST * b.n; }

TC_INLINE void copy_point(block b, tc_field from, tc_field to) {
    copy(2 * b.n + 1, rows(b, from), rows(b, to));
}

/* Kelvins beyond either limit. */
TC_INLINE vec excess(const tc_problem *p, vec t) {
    return vmax(vmax(t - p->t_max, p->t_min - t), ZERO);
}

/* Slope of the limit penalty at t. */
TC_INLINE vec penalty_slope(const tc_problem *p, vec t) {
    const vec weight = splat(p->limit_weight);
    return only(t > p->t_max, weight) - only(t < p->t_min, weight);
}

/* A multiplier short of the full penalty holds its outlet exactly on the limit. */
TC_INLINE mask holds_limit(const tc_problem *p, vec force) {
    return (force != 0) & (vabs(force) < p->limit_weight);
}

/* Bounds of move m. The valve's stroke bounds the first, and is a cost in the others. */
TC_INLINE vec lowest(block b, int m) { return m ? splat(b.problem->u_min) : *rows(b, TC_LOWEST); }
TC_INLINE vec highest(block b, int m) { return m ? splat(1) : *rows(b, TC_HIGHEST); }

TC_INLINE vec within_bounds(block b, int m, vec u) {
    return vmax(vmin(u, highest(b, m)), lowest(b, m));
}

TC_INLINE mask on_bound(block b, int m, vec u) {
    return (u <= lowest(b, m) + 1e-10) | (u >= highest(b, m) - 1e-10);
}

#endif
