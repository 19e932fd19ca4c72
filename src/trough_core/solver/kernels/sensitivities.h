/* Outlets over the horizon, the cost, and their analytic first and second derivatives. */
#ifndef TC_SENSITIVITIES_H
#define TC_SENSITIVITIES_H

#include "solver/kernels/anchor.h"
#include "solver/kernels/convexify.h"
#include "solver/kernels/prediction.h"
#include "solver/kernels/subfield.h"

TC_INLINE lumped_stage predict_lumped_move(block b, int m) {
    const vec t = m ? outlets(b, TC_HERE)[m - 1] : *rows(b, TC_STATE);
    const lumped_stage stage =
        lumped_stage_from(&b.problem->model, t, plan(b, TC_HERE)[m], rows(b, TC_POWER)[m]);
    outlets(b, TC_HERE)[m] = stage.t;
    return stage;
}

TC_INLINE void lumped_jacobian(block b, const lumped_stage *stages) {
    vec *jacobian = rows(b, TC_JACOBIAN);
    for (int m = 0; m < b.n; m++) {
        for (int i = 0; i < m; i++)
            jacobian[AT(m, i)] = stages[m].by_t * jacobian[AT(m - 1, i)];
        jacobian[AT(m, m)] = stages[m].by_u;
    }
}

/* The exact Hessian in O(n²), by first and second adjoints. `pull` is d(cost)/d(outlet). */
TC_INLINE void lumped_hessian(block b, const lumped_stage *stages, const vec *pull) {
    const vec *jacobian = rows(b, TC_JACOBIAN);
    vec *hessian = rows(b, TC_HESSIAN), first = ZERO, second = ZERO;
    for (int m = b.n - 1; m >= 0; m--) {
        const lumped_stage *s = &stages[m];
        first += pull[m];
        second += 2 * b.problem->error_weight;
        hessian[AT(m, m)] = s->by_u * s->by_u * second + first * s->by_uu;
        const vec across = s->by_u * s->by_t * second + first * s->by_tu;
        for (int i = 0; i < m; i++)
            hessian[AT(m, i)] = across * jacobian[AT(m - 1, i)];
        second = s->by_t * s->by_t * second + first * s->by_tt;
        first *= s->by_t;
    }
}

TC_INLINE void gauss_newton_hessian(block b) {
    vec *hessian = rows(b, TC_HESSIAN);
    for (int i = 0; i < TC_TRIANGLE(b.n); i++)
        hessian[i] = ZERO;
    for (int m = 0; m < b.n; m++)
        add_outer(m + 1, &rows(b, TC_JACOBIAN)[AT(m, 0)], splat(2 * b.problem->error_weight),
                  hessian);
}

/* Adds `weight` × the square of `size`, which changes as move m does. */
TC_INLINE void weigh_move(block b, int m, vec weight, vec size) {
    vec *gradient = rows(b, TC_GRADIENT), *hessian = rows(b, TC_HESSIAN);
    *cost(b, TC_HERE) += weight * size * size;
    gradient[m] += 2 * weight * size;
    hessian[AT(m, m)] += 2 * weight;
    if (m) {
        gradient[m - 1] -= 2 * weight * size;
        hessian[AT(m - 1, m - 1)] += 2 * weight;
        hessian[AT(m, m - 1)] -= 2 * weight;
    }
}

TC_INLINE void weigh_moves(block b) {
    const tc_problem *p = b.problem;
    const vec *u = plan(b, TC_HERE);
    for (int m = 0; m < b.n; m++) {
        const vec move = u[m] - (m ? u[m - 1] : *rows(b, TC_LAST_FLOW));
        weigh_move(b, m, splat(p->move_weight), move);
        /* A bound would tie the moves together in the QP. What this lets pass is cut off later. */
        if (m && p->reach > 0) {
            const vec beyond = move - vclamp(move, -p->reach, p->reach);
            weigh_move(b, m, only(beyond != 0, splat(tc_typical_curvature(p))), beyond);
        }
    }
}

/* Sets the cost and its gradient, and gives its slope in each outlet. */
TC_INLINE void weigh_outlets(block b, vec *pull) {
    const tc_problem *p = b.problem;
    const vec *u = plan(b, TC_HERE), *t = outlets(b, TC_HERE);
    vec gradient[TC_MAX_HORIZON], total = ZERO;
    for (int m = 0; m < b.n; m++) {
        const vec error = t[m] - p->reference[m];
        total += p->error_weight * error * error + p->flow_weight * u[m] * u[m];
        pull[m] = 2 * p->error_weight * error;
        gradient[m] = 2 * p->flow_weight * u[m];
    }
    add_transposed(b.n, rows(b, TC_JACOBIAN), pull, gradient);
    copy(b.n, gradient, rows(b, TC_GRADIENT));
    *cost(b, TC_HERE) = total;
}

TC_INLINE void weigh_flows(block b) {
    if (b.problem->move_weight > 0 || b.problem->reach > 0)
        weigh_moves(b);
    for (int m = 0; m < b.n; m++)
        rows(b, TC_HESSIAN)[AT(m, m)] += 2 * b.problem->flow_weight;
}

/* The last QP's multiplier of outlet m is believed only within a kelvin of a limit. */
TC_INLINE vec settle_force(block b, int m) {
    const tc_problem *p = b.problem;
    const vec t = outlets(b, TC_HERE)[m];
    const mask near = vmin(vabs(t - p->t_max), vabs(t - p->t_min)) < 1;
    vec *force = rows(b, TC_MODEL_FORCE) + m;
    return *force = pick(*rows(b, TC_BUSY) > 0,
                         pick(near, rows(b, TC_FORCE)[m], penalty_slope(p, t)), *force);
}

/* `loops` is not NULL for subfields. */
TC_INLINE void predict_and_weigh(block b, const tc_agents *loops, mask wanted) {
    vec pull[TC_MAX_HORIZON];
    dumping dumped;
    prospect ahead;
    mean_flows flows;
    find_mean_flows(b, &flows);
    if (loops)
        predict_subfields(b, loops, wanted, &flows, &ahead, &dumped);
    else
        predict_tube(b, &flows, splat(1), outlets(b, TC_HERE), rows(b, TC_JACOBIAN), &ahead);
    weigh_outlets(b, pull);
    gauss_newton_hessian(b);
    weigh_flows(b);
    if (b.problem->uneven)
        weigh_prospect(b, &ahead);
    if (loops)
        weigh_dumping(b, &dumped);
    correct_along_last_step(b, wanted);
}

/* With a `new_problem`, no earlier prediction holds. */
TC_INLINE void differentiate_tube(block b, const tc_agents *agents, int new_problem) {
    const anchor a = anchor_of(b, agents);
    mask far = flip(NONE);
    if (!new_problem) {
        extrapolate(b, a);
        far = is_far_from(b, a);
    }
    if (any(far)) {
        predict_and_weigh(b, agents->loops, far);
        drop_anchor(b, a, far, new_problem);
        if (any(flip(far)))
            extrapolate(b, a);
    }
    for (int m = 0; m < b.n; m++)
        settle_force(b, m);
}

#define ABREAST 4

/* Each move waits on a division in the last, so a few blocks go through the horizon abreast. */
TC_INLINE void differentiate_lumped(chunk c, const int *blocks, int count) {
    lumped_stage stages[ABREAST][TC_MAX_HORIZON];
    for (int m = 0; m < c.n; m++)
        for (int i = 0; i < count; i++)
            stages[i][m] = predict_lumped_move(block_of(c, blocks[i]), m);
    for (int i = 0; i < count; i++) {
        const block b = block_of(c, blocks[i]);
        vec pull[TC_MAX_HORIZON];
        lumped_jacobian(b, stages[i]);
        weigh_outlets(b, pull);
        for (int m = 0; m < b.n; m++)
            pull[m] += settle_force(b, m);
        lumped_hessian(b, stages[i], pull);
        weigh_flows(b);
    }
}

TC_INLINE void differentiate(chunk c, const int *blocks, int count, int new_problem) {
    if (c.agents->problem->model.cells)
        for (int i = 0; i < count; i++)
            differentiate_tube(block_of(c, blocks[i]), c.agents, new_problem);
    else
        for (int i = 0; i < count; i += ABREAST)
            differentiate_lumped(c, blocks + i, count - i < ABREAST ? count - i : ABREAST);
}

#endif
