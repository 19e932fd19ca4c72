/* Makes each Hessian positive definite, changing it as little as Newton's method can notice. */
#ifndef TC_CONVEXIFY_H
#define TC_CONVEXIFY_H

#include "solver/kernels/block.h"

TC_INLINE double least_curvature(const tc_problem *p) { return 1e-5 * tc_typical_curvature(p); }

/* Curvature across an active constraint costs no speed, since steps along it do not feel it. */
TC_INLINE void regularised(block b, vec across, vec shift, vec *result) {
    const vec *jacobian = rows(b, TC_JACOBIAN);
    copy(TC_TRIANGLE(b.n), rows(b, TC_HESSIAN), result);
    for (int m = 0; m < b.n; m++) {
        result[AT(m, m)] += shift + only(on_bound(b, m, plan(b, TC_HERE)[m]), across);
        const mask held = holds_limit(b.problem, rows(b, TC_MODEL_FORCE)[m]);
        const vec *normal = &jacobian[AT(m, 0)];
        if (any(held))
            add_outer(m + 1, normal, only(held, across / (1 + dot(m + 1, normal, normal))), result);
    }
}

TC_INLINE void last_step(block b, vec *step) {
    for (int m = 0; m < b.n; m++)
        step[m] = plan(b, TC_HERE)[m] - plan(b, TC_BASE)[m];
}

/* A rank-one update that gives `hessian` the `wanted` curvature along `step`, within factors. */
TC_INLINE void bend_along(int n, const vec *step, vec wanted, double least, double most, mask lanes,
                          vec *hessian) {
    vec bent[TC_MAX_HORIZON];
    for (int m = 0; m < n; m++)
        bent[m] = ZERO;
    add_product(n, hessian, step, bent);
    const vec stated = dot(n, bent, step);
    const vec weight = (vclamp(wanted / stated, least, most) - 1) / stated;
    add_outer(n, bent, only(lanes & (stated > 1e-30), weight), hessian);
}

/* A shift overstates the curvature, and the iteration would creep off saddles. So along the way
 * that y last moved, it goes back to the true one, or near zero. */
TC_INLINE void flatten_along_last_step(block b, mask shifted, vec *convex) {
    vec step[TC_MAX_HORIZON], truly[TC_MAX_HORIZON];
    last_step(b, step);
    for (int m = 0; m < b.n; m++)
        truly[m] = ZERO;
    add_product(b.n, rows(b, TC_HESSIAN), step, truly);
    bend_along(b.n, step, dot(b.n, truly, step), 0.01, 1, shifted, convex);
}

/* Gauss-Newton misses the curvature that large errors bring. The last two costs reveal it
 * along one direction; what is lacking there is added in all, and fades slowly. */
TC_INLINE void correct_along_last_step(block b, mask lanes) {
    vec step[TC_MAX_HORIZON];
    last_step(b, step);
    const vec seen =
        2 * (*cost(b, TC_BASE) - *cost(b, TC_HERE) + dot(b.n, rows(b, TC_GRADIENT), step));
    const vec squared = dot(b.n, step, step);
    const mask telling = lanes & (squared > 1e-10) & (vabs(seen) > 1e-12 * *cost(b, TC_HERE));
    vec bent[TC_MAX_HORIZON], *damping = rows(b, TC_DAMPING), *hessian = rows(b, TC_HESSIAN);
    for (int m = 0; m < b.n; m++)
        bent[m] = ZERO;
    add_product(b.n, hessian, step, bent);
    const vec lacking = (seen - dot(b.n, bent, step)) / squared;
    *damping = pick(telling & (*rows(b, TC_BUSY) > 0), vmax(lacking, 0.8 * *damping), *damping);
    for (int m = 0; m < b.n; m++)
        hessian[AT(m, m)] += *damping;
    bend_along(b.n, step, seen, 0.2, 1, telling, hessian);
}

TC_INLINE mask factor_hessian(block b) {
    copy(TC_TRIANGLE(b.n), rows(b, TC_HESSIAN), rows(b, TC_FACTORS));
    return factor(b.n, rows(b, TC_FACTORS), NULL, splat(least_curvature(b.problem)));
}

TC_INLINE void convexify(block b) {
    const vec least = splat(least_curvature(b.problem));
    vec trial[TC_MAX_TRIANGLE], *hessian = rows(b, TC_HESSIAN);
    mask weak = factor_hessian(b);
    *rows(b, TC_SHIFT) = ZERO;
    if (!any(weak))
        return;

    vec size = least, shift = ZERO;
    for (int i = 0; i < TC_TRIANGLE(b.n); i++)
        size = vmax(vabs(hessian[i]), size);
    vec across = only(weak, 4 * size);
    for (int attempt = 0; attempt < 16; attempt++) {
        regularised(b, across, shift, trial);
        weak = factor(b.n, trial, NULL, least);
        if (!any(weak))
            break;
        if (attempt == 0)
            across = pick(weak, 100 * size, across);
        else
            shift = pick(weak, vmax(3 * shift, 1e-3 * size + least), shift);
    }
    /* The margin keeps a Hessian that only just passed from being nearly singular. */
    *rows(b, TC_SHIFT) = 1.5 * shift;
    regularised(b, across, 1.5 * shift, trial);
    flatten_along_last_step(b, shift > 0, trial);
    copy(TC_TRIANGLE(b.n), trial, hessian);
    factor_hessian(b);
}

#endif
