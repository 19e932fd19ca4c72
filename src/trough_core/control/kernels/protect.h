/* The least defocus that keeps each outlet under its limit, with the flows already planned. */
#ifndef TC_PROTECT_H
#define TC_PROTECT_H

#include "model/tube.h"
#include "solver/kernels/block.h"

/* The second period shows the heat that the metal has yet to give up. */
#define GUARDED_PERIODS 2
/* Share of the way to full sun that one period may bring unannounced. */
#define SUN_SURPRISE 0.3
/* Variance, in cells², that each upwind cell adds to a passing front. */
#define SMEARING 1.0

/* Kelvins that so few cells have blunted off a hot spot at fluid state i. */
TC_INLINE vec hidden_peak(const vec *x, int i, int last) {
    if (last == 0)
        return ZERO;
    const int middle = i < last ? i : i - 2;
    const vec slope = x[middle] - x[middle - 2], bend = slope - (x[middle + 2] - x[middle]);
    /* A steady profile bends a little too, as losses grow along the tube. */
    return SMEARING * (i / 2) * vmax(bend - 0.04 * vabs(slope), ZERO);
}

/* Newton's step toward the focus at which the hottest oil to come is on the limit. */
TC_INLINE vec safe_focus(block b, vec focus, vec power, tube_flow flow) {
    const tc_model *model = &b.problem->model;
    const int last = model->states - 1;
    vec x[TC_MAX_STATES], by_focus[TC_MAX_STATES], safe = splat(1);
    for (int i = 0; i <= last; i++) {
        x[i] = rows(b, TC_STATE)[i];
        by_focus[i] = ZERO;
    }
    /* The estimator smooths its readings, but a limit must heed a hot one at once. */
    const vec doubt =
        only(*rows(b, TC_BELIEF) > TC_UNSEEN, vmax(*rows(b, TC_READING) - x[last], ZERO));
    for (int period = 0; period < GUARDED_PERIODS; period++) {
        for (int step = 0; step < model->substeps; step++) {
            loop_step(model, x, *plan(b, TC_AGREED), flow, focus * power,
                      (tangents){by_focus, 1, 1, -1, power});
            /* Defocus takes a moment to reach the oil, so the first instants are past helping. */
            if (period == 0 && step + 1 < model->substeps)
                continue;
            for (int i = last; i >= last / 2; i -= 2) {
                const vec room = b.problem->t_max - doubt - x[i] - hidden_peak(x, i, last);
                safe = vmin(focus + room / (by_focus[i] + 1e-9), safe);
            }
        }
    }
    return vmax(safe, ZERO);
}

TC_INLINE void protect(block b) {
    const vec now = *rows(b, TC_CLEANLINESS) * *rows(b, TC_SUN);
    const vec full = *rows(b, TC_CLEANLINESS) * *rows(b, TC_FULL_SUN);
    /* A held loop may have lost its sun sensor. */
    const vec surprise = pick(*rows(b, TC_WEIGHT) > 0, splat(SUN_SURPRISE), splat(1));
    const vec power = vmax(*rows(b, TC_POWER), now + surprise * vmax(full - now, ZERO));
    const tube_flow flow = tube_flow_at(&b.problem->model, *plan(b, TC_AGREED));
    vec focus = safe_focus(b, splat(1), power, flow);
    if (any(focus < 1))
        focus = safe_focus(b, focus, power, flow);
    *rows(b, TC_FOCUS) = focus;
}

#endif
