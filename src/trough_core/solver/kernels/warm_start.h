/* A first guess at this step's plan, from the last one. */
#ifndef TC_WARM_START_H
#define TC_WARM_START_H

#include "model/lumped.h"
#include "solver/kernels/block.h"

/* When the sun changes, the best outlets hardly do. One Euler step is linear in the flow, so the
 * flows that reach the last plan's outlets again are known exactly, and are often the answer. */
TC_INLINE void warm_start(block b, int shift) {
    const tc_problem *p = b.problem;
    const tc_model *model = &p->model;
    vec t = *rows(b, TC_STATE), *answer = rows(b, TC_ANSWER);
    /* A loop that was shut planned less than its least flow. */
    for (int m = 0; m < b.n; m++)
        answer[m] = vclamp(plan(b, TC_AGREED)[m + shift < b.n ? m + shift : m], p->u_min, 1);
    if (model->substeps > 1 || model->states > 1)
        return;
    for (int m = 0; m < b.n; m++) {
        /* A level plan is not shifted, since its slight curl at the horizon's end stays there. */
        const vec *last = outlets(b, TC_AGREED), next = last[m + shift < b.n ? m + shift : m];
        const vec aim = pick(vabs(next - last[m]) < 1e-3, last[m], next);
        const lumped_rate still = lumped_rate_at(model, t, ZERO, rows(b, TC_POWER)[m]);
        const vec u = ((aim - t) * (1 / model->dt) - still.value) / still.by_u;
        const mask steerable =
            (t > model->t_in + 10) & (answer[m] > p->u_min + 1e-10) & (answer[m] < 1 - 1e-10);
        answer[m] = pick(steerable, vclamp(u, p->u_min, 1), answer[m]);
        /* While every lane reaches its aim, the moves do not wait for each other. */
        const mask missed = answer[m] != u;
        if (any(missed))
            t = pick(missed, t + model->dt * (still.value + answer[m] * still.by_u), aim);
        else
            t = aim;
    }
}

#endif
