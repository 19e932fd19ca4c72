/* An agent's QP, by a primal active-set method with one working set to a lane:
 *
 *   minimise  linear'd + d'(H + damping I)d / 2 + limit_weight × sum excess(T + J d)
 *   within the flow bounds.
 *
 * An outlet is held on its limit by a stiff spring, centred by the last multiplier. Dependent
 * constraints then need no special care, and the offset vanishes as the multipliers settle. */
#ifndef TC_QP_H
#define TC_QP_H

#include "solver/kernels/convexify.h"

typedef struct qp {
    vec d[TC_MAX_HORIZON];     /* step from where the sensitivities stand */
    vec t[TC_MAX_HORIZON];     /* linearised outlets, plus the spring's offset */
    vec force[TC_MAX_HORIZON]; /* multipliers */
    vec limit[TC_MAX_HORIZON]; /* that a held outlet is held on */
    mask free[TC_MAX_HORIZON], held[TC_MAX_HORIZON];
    vec factors[TC_MAX_TRIANGLE];
    int inside; /* the answer is known to leave every outlet within its limits */
} qp;

/* Starts from the last answer and its working set. Returns whether any limit is in play. */
TC_INLINE int qp_start(block b, qp *q) {
    const tc_problem *p = b.problem;
    const double give = 1 / tc_stiffness(p);
    const vec *answer = rows(b, TC_ANSWER);
    mask pressed = NONE;
    for (int m = 0; m < b.n; m++) {
        const vec force = rows(b, TC_FORCE)[m];
        q->d[m] = answer[m] - plan(b, TC_HERE)[m];
        q->free[m] = flip(on_bound(b, m, answer[m]));
        q->t[m] = outlets(b, TC_HERE)[m] + give * rows(b, TC_MODEL_FORCE)[m] +
                  row_dot(m, rows(b, TC_JACOBIAN), q->d);
        q->force[m] = ZERO;
        q->held[m] = NONE;
        pressed |= (force != 0) | (excess(p, q->t[m]) > 0);
    }
    if (p->limit_weight == 0 || !any(pressed))
        return 0;
    for (int m = 0; m < b.n; m++) {
        const vec over = excess(p, q->t[m]);
        const mask upper = q->t[m] > 0.5 * (p->t_min + p->t_max);
        q->limit[m] = pick(upper, splat(p->t_max), splat(p->t_min));
        q->held[m] = holds_limit(p, rows(b, TC_FORCE)[m]) & (vabs(q->t[m] - q->limit[m]) < 1);
        q->held[m] |= (over > 0) & (over < give * p->limit_weight);
        q->force[m] = penalty_slope(p, q->t[m]);
    }
    return 1;
}

TC_INLINE void qp_gradient(block b, qp *q, const vec *linear, vec damping, int limits,
                           vec *gradient) {
    for (int m = 0; m < b.n; m++)
        gradient[m] = linear[m] + damping * q->d[m];
    add_product(b.n, rows(b, TC_HESSIAN), q->d, gradient);
    if (!limits)
        return;
    for (int m = 0; m < b.n; m++)
        q->force[m] =
            pick(q->held[m], tc_stiffness(b.problem) * (q->t[m] - q->limit[m]), q->force[m]);
    add_transposed(b.n, rows(b, TC_JACOBIAN), q->force, gradient);
}

TC_INLINE void qp_factor(block b, qp *q, vec damping, int limits) {
    copy(TC_TRIANGLE(b.n), rows(b, TC_HESSIAN), q->factors);
    for (int m = 0; m < b.n; m++) {
        q->factors[AT(m, m)] += damping;
        if (limits && any(q->held[m]))
            add_outer(m + 1, &rows(b, TC_JACOBIAN)[AT(m, 0)],
                      only(q->held[m], splat(tc_stiffness(b.problem))), q->factors);
    }
    factor(b.n, q->factors, q->free, splat(0.1 * least_curvature(b.problem)));
}

/* Whether the whole step keeps inside the bounds and clear of both limits. */
TC_INLINE int qp_step_is_clear(block b, const qp *q, const vec *step, const vec *rise) {
    mask blocked = NONE;
    for (int m = 0; m < b.n; m++) {
        const vec u = plan(b, TC_HERE)[m] + q->d[m] + step[m];
        blocked |= q->free[m] & ((u < lowest(b, m)) | (u > highest(b, m)));
        if (b.problem->limit_weight > 0)
            blocked |= excess(b.problem, q->t[m] + rise[m]) > 0;
    }
    return !any(blocked);
}

/* Gives the share of the step up to the first constraint in its way, and takes that one in. */
TC_INLINE vec qp_meet_constraint(block b, qp *q, const vec *step, const vec *rise) {
    const tc_problem *p = b.problem;
    const double band = p->limit_weight / tc_stiffness(p);
    vec to_bound[TC_MAX_HORIZON], to_limit[TC_MAX_HORIZON], length = splat(1);
    for (int m = 0; m < b.n; m++) {
        const vec bound = pick(step[m] > 0, highest(b, m), lowest(b, m));
        const vec room = (bound - plan(b, TC_HERE)[m] - q->d[m]) / step[m];
        to_bound[m] = pick(vabs(step[m]) > 1e-15, vmax(room, ZERO), splat(2));

        const vec force = q->force[m];
        const mask upper = (force > 0) | ((force == 0) & (rise[m] > 0));
        const vec limit = pick(upper, splat(p->t_max), splat(p->t_min));
        const vec edge = limit + only(force > 0, splat(band)) - only(force < 0, splat(band));
        const mask nears =
            flip(q->held[m]) & (force * rise[m] <= 0) & (vabs(rise[m]) > 1e-12) & (splat(band) > 0);
        to_limit[m] = pick(nears, vmax((edge - q->t[m]) / rise[m], ZERO), splat(2));
        q->limit[m] = pick(q->held[m], q->limit[m], limit);
        length = vmin(vmin(to_bound[m], to_limit[m]), length);
    }
    for (int m = 0; m < b.n; m++) {
        q->free[m] &= flip((to_bound[m] <= length) & (length < 1));
        q->held[m] |= (to_limit[m] <= length) & (length < 1);
    }
    return length;
}

/* In lanes at the minimum of their working set, lets go of what pulls the wrong way. */
TC_INLINE mask qp_release(block b, qp *q, const vec *gradient, mask arrived, int limits) {
    const tc_problem *p = b.problem;
    mask released = NONE;
    for (int m = 0; limits && m < b.n; m++) {
        const vec sign = pick(q->limit[m] == p->t_max, splat(1), splat(-1));
        const vec strength = sign * q->force[m];
        const double noise = 1e-13 * tc_stiffness(p);
        const mask go =
            arrived & q->held[m] & ((strength < -noise) | (strength > p->limit_weight + noise));
        q->force[m] = pick(go, sign * vclamp(strength, 0, p->limit_weight), q->force[m]);
        q->held[m] &= flip(go);
        released |= go;
    }
    /* A bound's multiplier means little while a limit's is wrong. */
    arrived &= flip(released);
    for (int m = 0; m < b.n; m++) {
        const mask upper = plan(b, TC_HERE)[m] + q->d[m] > 0.5 * (highest(b, m) + lowest(b, m));
        const vec inward = pick(upper, gradient[m], -gradient[m]);
        const mask go = arrived & flip(q->free[m]) & (inward > 1e-12 * tc_typical_curvature(p));
        q->free[m] |= go;
        released |= go;
    }
    return released;
}

/* Most often nothing is in the way, and the Hessian's factors give the answer at once. */
TC_INLINE int qp_try_unconstrained(block b, qp *q, const vec *linear, vec damping) {
    const tc_problem *p = b.problem;
    if (any((damping > 0) | (*rows(b, TC_SHIFT) > 0) | on_bound(b, 0, rows(b, TC_ANSWER)[0])))
        return 0;
    for (int m = 0; m < b.n; m++)
        q->d[m] = -linear[m];
    solve(b.n, rows(b, TC_FACTORS), q->d);
    vec least = splat(1), most = ZERO, coldest = splat(p->t_max), hottest = splat(p->t_min);
    for (int m = 0; m < b.n; m++) {
        const vec u = plan(b, TC_HERE)[m] + q->d[m];
        const vec t = outlets(b, TC_HERE)[m] + row_dot(m, rows(b, TC_JACOBIAN), q->d);
        least = vmin(u, least), most = vmax(u, most);
        coldest = vmin(t, coldest), hottest = vmax(t, hottest);
        q->force[m] = ZERO;
    }
    q->inside = !any((coldest < p->t_min) | (hottest > p->t_max));
    const vec first = plan(b, TC_HERE)[0] + q->d[0];
    return !any((least < p->u_min) | (most > 1) | (first < lowest(b, 0)) |
                (first > highest(b, 0))) &&
           (q->inside || p->limit_weight == 0);
}

TC_INLINE void qp_search(block b, qp *q, const vec *linear, vec damping, mask wanted) {
    int limits = qp_start(b, q);
    mask going = wanted;
    vec gradient[TC_MAX_HORIZON], step[TC_MAX_HORIZON], rise[TC_MAX_HORIZON];
    qp_gradient(b, q, linear, damping, limits, gradient);
    for (int iteration = 0; iteration < 10 * b.n + 10; iteration++) {
        qp_factor(b, q, damping, limits);
        for (int m = 0; m < b.n; m++)
            step[m] = -gradient[m];
        solve(b.n, q->factors, step);
        mask bounded = NONE;
        for (int m = 0; m < b.n; m++) {
            step[m] = only(going, step[m]);
            rise[m] = row_dot(m, rows(b, TC_JACOBIAN), step);
            bounded |= flip(q->free[m]);
        }
        const int clear = !limits && qp_step_is_clear(b, q, step, rise);
        vec length = splat(1);
        if (!clear) {
            length = qp_meet_constraint(b, q, step, rise);
            for (int m = 0; m < b.n; m++)
                limits |= any(q->held[m]);
        }
        for (int m = 0; m < b.n; m++) {
            q->d[m] += length * step[m];
            q->t[m] += length * rise[m];
        }
        if (clear && !any(bounded))
            break;
        qp_gradient(b, q, linear, damping, limits, gradient);
        going &= (length < 1) | qp_release(b, q, gradient, going & (length >= 1), limits);
        if (!any(going))
            break;
        if (limits) /* a released limit has a new multiplier */
            qp_gradient(b, q, linear, damping, limits, gradient);
    }
}

/* Solves in the `wanted` lanes, and stores their answer and its multipliers.
 * Returns the factors of the final working set. */
TC_INLINE const vec *qp_solve(block b, qp *q, const vec *linear, vec damping, mask wanted) {
    const tc_problem *p = b.problem;
    const int unconstrained = qp_try_unconstrained(b, q, linear, damping);
    if (unconstrained && !any(flip(wanted))) {
        for (int m = 0; m < b.n; m++) {
            rows(b, TC_ANSWER)[m] = plan(b, TC_HERE)[m] + q->d[m];
            rows(b, TC_FORCE)[m] = ZERO;
        }
        return rows(b, TC_FACTORS);
    }
    if (!unconstrained) {
        q->inside = 0;
        qp_search(b, q, linear, damping, wanted);
    }
    for (int m = 0; m < b.n; m++) {
        vec *answer = rows(b, TC_ANSWER) + m, *force = rows(b, TC_FORCE) + m;
        *answer = pick(wanted, within_bounds(b, m, plan(b, TC_HERE)[m] + q->d[m]), *answer);
        *force = pick(wanted, vclamp(q->force[m], -p->limit_weight, p->limit_weight), *force);
    }
    return unconstrained ? rows(b, TC_FACTORS) : q->factors;
}

#endif
