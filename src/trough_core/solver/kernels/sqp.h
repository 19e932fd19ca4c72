/* ALADIN's local step: minimise cost + price'u + rho |u - y|² / 2 by SQP with a line search. */
#ifndef TC_SQP_H
#define TC_SQP_H

#include "solver/kernels/qp.h"

/* A step this short needs no new sensitivities: the coordination QP starts from the same ones. */
#define SHORT_STEP 3e-3

/* Per-lane totals of what tc_sums reports. */
typedef struct tally {
    vec cost, rise, gap, residual, violation;
} tally;

/* ALADIN's update of y, which is also where the SQP starts. */
TC_INLINE void sqp_start(block b, const tc_request *request) {
    vec *y = plan(b, TC_AGREED), *answer = rows(b, TC_ANSWER);
    if (request->retreat) {
        const vec *base = plan(b, TC_BASE);
        for (int m = 0; m < b.n; m++)
            y[m] = base[m] + request->keep * (y[m] - base[m]);
        copy(b.n, rows(b, TC_AGREED_FORCE), rows(b, TC_FORCE));
    } else {
        copy_point(b, TC_AGREED, TC_BASE);
        for (int m = 0; m < b.n; m++)
            y[m] =
                within_bounds(b, m, lowest(b, m) + request->shrink[m] * (answer[m] - lowest(b, m)));
        copy(b.n, rows(b, TC_FORCE), rows(b, TC_AGREED_FORCE));
    }
    if (request->first) {
        copy(b.n, y, plan(b, TC_BASE));
        *rows(b, TC_DAMPING) = ZERO;
    }
    copy(b.n, y, answer);
    copy(b.n, y, plan(b, TC_HERE));
    *rows(b, TC_BUSY) = splat(1);
}

/* How much worse here is than an earlier point. Each limit counts only as much as its multiplier
 * needs, since the full penalty would refuse good steps along a curved limit. */
TC_INLINE vec merit_rise(block b, tc_field earlier) {
    const tc_problem *p = b.problem;
    vec rise = *cost(b, TC_HERE) - *cost(b, earlier) * (1 + 1e-13);
    vec forces = ZERO;
    for (int m = 0; m < b.n; m++)
        forces += vabs(rows(b, TC_MODEL_FORCE)[m]) + vabs(rows(b, TC_FORCE)[m]);
    for (int m = 0; any(forces > 0) && m < b.n; m++) {
        const vec force = vmax(vabs(rows(b, TC_MODEL_FORCE)[m]), vabs(rows(b, TC_FORCE)[m]));
        rise += vmin(2 * force, splat(p->limit_weight)) *
                (excess(p, outlets(b, TC_HERE)[m]) - excess(p, outlets(b, earlier)[m]));
    }
    return rise;
}

/* The first prediction of a local step is y's, so judging y costs nothing more. */
TC_INLINE void judge_agreed(block b, const tc_request *request, tally *sum) {
    const vec weight = *rows(b, TC_WEIGHT);
    vec total = ZERO, worst = ZERO;
    copy_point(b, TC_HERE, TC_AGREED);
    if (request->first)
        copy_point(b, TC_HERE, TC_BASE);
    for (int m = 0; m < b.n; m++) {
        const vec over = excess(b.problem, outlets(b, TC_HERE)[m]);
        total += over;
        worst = vmax(over, worst);
    }
    /* Rho keeps a concave agent from running to a far corner. A convex one needs none. */
    *rows(b, TC_PROXIMITY) = 2 * *rows(b, TC_SHIFT) + request->penalty;
    sum->cost += weight * (*cost(b, TC_HERE) + b.problem->limit_weight * total);
    sum->gap += weight * b.problem->limit_weight * total;
    sum->rise += weight * merit_rise(b, TC_BASE);
    sum->violation = vmax(only(weight > 0, worst), sum->violation);
}

/* Halves the step in lanes where it did harm, and returns them. */
TC_INLINE mask backtrack(block b, const double *price, mask busy) {
    const vec *from = plan(b, TC_FROM), *y = plan(b, TC_AGREED);
    vec *u = plan(b, TC_HERE), rise = merit_rise(b, TC_FROM), *length = rows(b, TC_STEP_LENGTH);
    for (int m = 0; m < b.n; m++)
        rise += (u[m] - from[m]) *
                (price[m] + *rows(b, TC_PROXIMITY) * (0.5 * (u[m] + from[m]) - y[m]));
    const mask worse = busy & (rise > 0) & (*length > 0.1);
    *length = pick(worse, 0.5 * *length, splat(1));
    for (int m = 0; any(worse) && m < b.n; m++)
        u[m] = pick(worse, 0.5 * (u[m] + from[m]), u[m]);
    return worse;
}

/* What the QP's step saves to first order, but for the penalty that it starts with. */
TC_INLINE vec first_order_gain(block b, const qp *q, const vec *linear) {
    vec gain = -dot(b.n, linear, q->d);
    for (int m = 0; !q->inside && m < b.n; m++) {
        const vec moved = outlets(b, TC_HERE)[m] + row_dot(m, rows(b, TC_JACOBIAN), q->d);
        gain -= b.problem->limit_weight * excess(b.problem, moved);
    }
    return gain;
}

/* One SQP iteration on fresh sensitivities. Returns whether any lane needs another. */
TC_INLINE int sqp_iterate(block b, const tc_request *request, int round, int last, tally *sum) {
    const vec proximity = *rows(b, TC_PROXIMITY), *y = plan(b, TC_AGREED);
    vec *u = plan(b, TC_HERE), *answer = rows(b, TC_ANSWER), linear[TC_MAX_HORIZON];
    const mask busy = *rows(b, TC_BUSY) > 0;
    mask worse = NONE;
    if (round == 0)
        *rows(b, TC_STEP_LENGTH) = splat(1);
    else if (!last)
        worse = backtrack(b, request->price, busy);
    const mask stepping = busy & flip(worse);
    for (int m = 0; m < b.n; m++) {
        linear[m] = rows(b, TC_GRADIENT)[m] + request->price[m] + proximity * (u[m] - y[m]);
        answer[m] = pick(stepping, u[m], answer[m]);
    }
    qp q;
    qp_solve(b, &q, linear, vmax(proximity - *rows(b, TC_SHIFT), ZERO), stepping);
    if (round == 0)
        sum->gap += *rows(b, TC_WEIGHT) * first_order_gain(b, &q, linear);

    vec length = ZERO;
    for (int m = 0; m < b.n; m++)
        length = vmax(vabs(q.d[m]), length);
    const mask moving = stepping & (length > SHORT_STEP);
    if (last || !any(moving | worse))
        return 0;
    for (int i = 0; i < 2 * b.n + 1; i++)
        rows(b, TC_FROM)[i] = pick(moving, rows(b, TC_HERE)[i], rows(b, TC_FROM)[i]);
    for (int m = 0; m < b.n; m++)
        u[m] = pick(moving, answer[m], u[m]);
    *rows(b, TC_BUSY) = only(moving | worse, splat(1));
    return 1;
}

#endif
