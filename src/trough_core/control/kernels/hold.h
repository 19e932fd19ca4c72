/* Defocus that holds an outlet at its ceiling, where flow cannot hold the reference.
 *
 * Each section gets the focus at which the oil now in it will, on average, leave it at the ceiling.
 * Aiming one instant's outlet there would make the focus swing with the oil's passage. */
#ifndef TC_HOLD_H
#define TC_HOLD_H

#include "control/kernels/view.h"

TC_INLINE vec focus_for_section(view v, int section, vec u, vec ceiling) {
    const tc_model *model = &v.c->tracked;
    const vec power = power_expected(v, section, 0) + 1e-9;
    if (!model->cells) {
        const lumped_rate dark = lumped_rate_at(model, ceiling, u, ZERO);
        return -dark.value / (dark.by_power * power);
    }
    const int each = model->cells / v.sections;
    const vec passage = u * (model->turnover * model->cells);
    /* Kelvins that oil will gain by each W/m, and will lose, on its way to the section's end. */
    vec to_gain = ZERO, to_lose = ZERO, room = ZERO, gain = splat(1e-12);
    for (int cell = (section + 1) * each - 1; cell >= section * each; cell--) {
        const vec per_watt = 1 / (passage * curve_at(model->capacity, v.x[2 * cell + 1]).value);
        const vec loss = curve_at(model->loss, v.x[2 * cell]).value * per_watt;
        const double own = cell + 1 - tc_cell_place(model, cell);
        room += ceiling - v.x[2 * cell + 1] + to_lose + own * loss;
        gain += to_gain + own * per_watt;
        to_gain += per_watt, to_lose += loss;
    }
    return room / (gain * power);
}

TC_INLINE void hold_to_ceiling(view v) {
    const vec ceiling = *rows(v.b, TC_CEILING), u = *rows(v.b, TC_SHARE) * *plan(v.b, TC_AGREED);
    const mask held = (ceiling < v.b.problem->t_max) & (u > 0);
    for (int k = 0; k < v.sections; k++)
        v.focus[k] = any(held)
                         ? pick(held, vclamp(focus_for_section(v, k, u, ceiling), 0, 1), splat(1))
                         : splat(1);
}

#endif
