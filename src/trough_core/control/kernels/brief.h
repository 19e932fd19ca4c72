/* Hands what the estimator believes to the diagnosis, and to the optimiser, whose cells may be
 * coarser. */
#ifndef TC_BRIEF_H
#define TC_BRIEF_H

#include "control/kernels/view.h"

TC_INLINE void brief_states(view v) {
    const tc_model *sharp = &v.c->tracked;
    const int cells = v.b.problem->model.cells;
    vec *x = rows(v.b, TC_STATE);
    for (int cell = 0, from = 0; cell < cells; cell++) {
        const double place = (cell + 1.0) * sharp->cells / cells;
        while (from + 2 < sharp->cells && tc_cell_place(sharp, from + 1) < place)
            from++;
        const double start = tc_cell_place(sharp, from);
        const double part = (place - start) / (tc_cell_place(sharp, from + 1) - start);
        for (int i = 0; i < 2; i++)
            x[2 * cell + i] = (1 - part) * v.x[2 * from + i] + part * v.x[2 * from + 2 + i];
    }
}

TC_INLINE void brief_pattern(view v) {
    vec pattern[TC_MAX_COLLECTORS] = {ZERO};
    for (int k = 0; v.sections > 1 && k < v.sections; k++)
        pattern[k] = lasting_pattern(v, k);
    spread_over_cells(v, pattern, rows(v.b, TC_STATE) + v.b.problem->model.states);
}

/* In a steady state the oil rises faster where it gets more light, and holds and loses less heat.
 */
TC_INLINE void brief_steady_profile(view v) {
    const tc_problem *p = v.b.problem;
    const tc_model *model = &p->model;
    const int each = model->cells / TC_STRETCHES;
    const vec u = *rows(v.b, TC_SHARE) * vmax(*rows(v.b, TC_LAST_FLOW), splat(p->u_min));
    const vec *x = rows(v.b, TC_STATE), per_passage = 1 / (u * (model->turnover * model->cells));
    vec gained = ZERO, lost = ZERO, gained_in[TC_STRETCHES] = {ZERO},
        lost_in[TC_STRETCHES] = {ZERO};
    for (int cell = 0, k = 0; cell < model->cells; cell++, k += cell == (k + 1) * each) {
        const vec per_joule = 1 / curve_at(model->capacity, x[2 * cell + 1]).value;
        gained += (1 + x[model->states + cell]) * per_joule;
        lost += curve_at(model->loss, x[2 * cell]).value * per_joule * per_passage;
        gained_in[k] += gained, lost_in[k] += lost;
    }
    const vec power = (p->reference[p->horizon - 1] - model->t_in + lost) / gained;
    const double reference = p->reference[p->horizon - 1], middle = 0.5 * (model->t_in + reference);
    const vec film =
        curve_at(model->film, vclamp(splat(middle), model->film_range[0], model->film_range[1]))
            .value;
    const vec passed = u * model->turnover * curve_at(model->capacity, splat(middle)).value *
                       (reference - model->t_in);
    const vec in_metal =
        metal_share(model, splat(reference)) * passed / (film * tube_flow_at(model, u).film);
    for (int k = 0; k < TC_STRETCHES; k++)
        rows(v.b, TC_STATE)[model->states + model->cells + k] =
            model->t_in + in_metal + (power * gained_in[k] - lost_in[k]) * (1.0 / each);
}

TC_INLINE void brief_heat(view v) {
    const tc_model *model = &v.c->tracked;
    const double each = 1 / tc_max(model->cells, 1);
    vec stored = ZERO, loss = ZERO;
    for (const vec *x = v.x; x < v.x + 2 * model->cells; x += 2) {
        stored += model->metal_capacity * x[0] + stored_heat(model, x[1]);
        loss += curve_at(model->loss, x[0]).value;
    }
    if (!model->cells)
        loss = curve_at(model->loss, 0.5 * (*v.x + model->t_in)).value;
    v.b.rows[v.c->rows.stored] = stored * each;
    v.b.rows[v.c->rows.loss] = loss * each;
}

TC_INLINE void brief(view v) {
    const block b = v.b;
    const vec mean =
        v.inferring ? mean_of(v.sections, v.light) * *rows(b, TC_FULL_SUN) : power_now(v, 0);
    *rows(b, TC_SHADE) = v.inferring ? mean - *rows(b, TC_CLEANLINESS) * *rows(b, TC_SUN) : ZERO;
    if (v.c->settings.diagnose)
        brief_heat(v);
    if (v.c->tracked.sharp) {
        brief_states(v);
        brief_pattern(v);
        brief_steady_profile(v);
    }
}

#endif
