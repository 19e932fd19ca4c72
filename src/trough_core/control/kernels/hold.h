/* Defocus that holds an outlet at its ceiling, where flow cannot hold the reference.
 *
 * Each section gets the focus at which the oil now in it will, on average, leave it at the ceiling.
 * Aiming one instant's outlet there would make the focus swing with the oil's passage. */
#ifndef TC_HOLD_H
#define TC_HOLD_H

#include "control/kernels/view.h"

/* Kelvins that turning a whole loop leaves for its last collector to trim. */
#define EVEN_MARGIN 3.0

TC_INLINE mask is_held(view v) { return *rows(v.b, TC_CEILING) < v.b.problem->t_max; }

/* One focus for the sections from `first` up to `end`. */
TC_APART vec focus_for(view v, int first, int end, vec u, vec ceiling) {
    const tc_model *model = &v.c->tracked;
    if (!model->cells) {
        const lumped_rate dark = lumped_rate_at(model, ceiling, u, ZERO);
        return -dark.value / (dark.by_power * power_expected(v, 0, 0) + 1e-12);
    }
    const int each = model->cells / v.sections;
    const vec passage = u * (model->turnover * model->cells);
    /* Kelvins that oil will gain in full focus, and will lose, on its way to the end. */
    vec to_gain = ZERO, to_lose = ZERO, room = ZERO, gain = splat(1e-12);
    for (int cell = end * each - 1, k = end - 1; k >= first; k -= cell-- == k * each) {
        const vec per_watt = 1 / (passage * curve_at(model->capacity, v.x[2 * cell + 1]).value);
        const vec heating = power_expected(v, k, 0) * per_watt;
        const vec loss = curve_at(model->loss, v.x[2 * cell]).value * per_watt;
        const double own = cell + 1 - tc_cell_place(model, cell);
        room += ceiling - v.x[2 * cell + 1] + to_lose + own * loss;
        gain += to_gain + own * heating;
        to_gain += heating, to_lose += loss;
    }
    return room / gain;
}

TC_INLINE void hold_to_ceiling(view v) {
    const vec ceiling = *rows(v.b, TC_CEILING), u = delivered(v, *plan(v.b, TC_AGREED));
    const mask held = is_held(v) & (u > 0);
    /* Loops that compete for the pump turn all their collectors. Oil that is already at the ceiling
     * in mid-loop gains little from more flow, so a loop that got less would end up with none. */
    const int competing = any(held) && v.sections > 1 && v.c->aladin.price[0] > 0;
    const vec most = competing ? focus_for(v, 0, v.sections, u, ceiling + EVEN_MARGIN) : splat(1);
    for (int k = 0; k < v.sections; k++) {
        const vec focus = any(held) ? vmin(focus_for(v, k, k + 1, u, ceiling), most) : splat(1);
        v.focus[k] = vmin(pick(held, vmax(focus, ZERO), splat(1)), splat(v.c->sequencer.focus));
    }
}

#endif
