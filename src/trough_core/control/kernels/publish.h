/* From a block's plans to the caller's arrays. */
#ifndef TC_PUBLISH_H
#define TC_PUBLISH_H

#include "control/kernels/hold.h"
#include "control/kernels/kernels.h"

/* The outlets under the final plan, with lasting defocus staying as it is. */
TC_APART void expect(const tc_controller *c, int first, vec *outlet) {
    const view v = view_at(c, first);
    const tc_model *model = &v.c->tracked;
    const vec *u = plan(v.b, TC_AGREED);
    vec x[TC_MAX_TRACKED_STATES], power[TC_MAX_COLLECTORS];
    copy(model->states, v.x, x);
    for (int m = 0; m < v.b.n; m++) {
        stroke valve = {.from = m ? u[m - 1] : *rows(v.b, TC_LAST_FLOW), .command = u[m]};
        power[0] = ZERO;
        for (int k = 0; k < v.sections; k++) {
            /* The plan hedges against moving clouds, but the first period's light is half the
             * present one. A collector that guards against a hot spot soon turns back. */
            const vec light = m || v.sections == 1
                                  ? power_expected(v, k, m)
                                  : 0.5 * (power_now(v, k) + power_expected(v, k, m));
            power[k] = light * (m && v.sections > 1
                                    ? pick(is_held(v), v.focus[k], splat(v.c->sequencer.focus))
                                    : v.focus[k]);
        }
        for (int step = 0; step < model->substeps; step++) {
            stroke_step(v, model, &valve, step);
            loop_step(model, x, valve.u, valve.flow, by_section(model, power, v.sections),
                      NO_TANGENTS);
        }
        outlet[m] = x[model->states - 1];
    }
}

/* The optimiser's own outlets serve, unless something that it did not plan is applied. */
TC_INLINE void publish_outlets(view v, int first, int lanes, const tc_outbox *out) {
    const mask unplanned = (*rows(v.b, TC_FOCUS) < 1) | (splat(out->replanned) > 0);
    vec t[TC_MAX_HORIZON], *planned = outlets(v.b, TC_AGREED);
    t[0] = planned[0];
    copy(v.b.n, planned, t);
    if (any(unplanned)) {
        expect(v.c, first, t);
        for (int m = 0; m < v.b.n; m++)
            t[m] = pick(unplanned, t[m], planned[m]);
    }
    /* Later steps will defocus further if they must. By collector, they begin well before the cap.
     */
    const tc_problem *p = v.b.problem;
    for (int m = 1; v.c->settings.protect && m < v.b.n; m++) {
        const double cap = tc_max(0.5 * (p->reference[m] + p->t_capped), p->reference[m]);
        t[m] = vmin(t[m], vmax(t[0], splat(v.sections > 1 ? cap : p->t_max)));
    }
    if (v.c->observing) {
        *rows(v.b, TC_EXPECTED) = t[0];
        const mask open = (*plan(v.b, TC_AGREED) != 0) & (lane_numbers() < lanes);
        for (int m = 0; m < v.b.n; m++)
            *out->hottest = tc_max(lane_max(pick(open, t[m], splat(-INFINITY))), *out->hottest);
    }
    /* The next step compares each outlet with its own prediction, not with its subfield's or an old
     * one. */
    if (v.c->subfields || v.c->sequencer.is_idling > 0)
        copy(v.b.n, t, planned);
    for (int m = 0; out->to->predicted && m < v.b.n; m++)
        scatter(t[m], lanes, out->to->predicted + first * v.b.n + m, v.b.n);
}

/* Also notes what is being applied, for the next step. A plan of no flow is a shut loop's. */
TC_INLINE void publish(view v, int first, int lanes, const tc_outbox *out) {
    const block b = v.b;
    const tc_decision *to = out->to;
    const tc_plant *plant = &v.c->plant;
    const vec *u = plan(b, TC_AGREED);
    const mask open = u[0] != 0;
    for (int k = 0; k < v.sections; k++)
        v.focus[k] = only(open, v.c->settings.protect ? v.focus[k] : splat(1));
    *rows(b, TC_FOCUS) = mean_of(v.sections, v.focus);
    publish_outlets(v, first, lanes, out);
    *rows(b, TC_FLOW_BEFORE) = *rows(b, TC_LAST_FLOW);
    *rows(b, TC_LAST_FLOW) = u[0];
    for (int m = 0; m < b.n; m++) {
        const vec flow = only(open, vclamp(u[m] * plant->flow_max, out->least, plant->flow_max));
        if (m == 0)
            scatter(flow, lanes, to->flow + first, 1);
        if (to->plan)
            scatter(flow, lanes, to->plan + first * b.n + m, b.n);
    }
    if (to->defocus)
        scatter(1 - *rows(b, TC_FOCUS), lanes, to->defocus + first, 1);
    for (int k = 0, n = tc_collectors(plant); to->collector_defocus && k < n; k++)
        scatter(1 - v.focus[v.sections > 1 ? k : 0], lanes, to->collector_defocus + first * n + k,
                n);
    for (int i = 0; to->efficiency && i < lanes; i++)
        to->efficiency[first + i] =
            lane(*rows(b, TC_CLEANLINESS), i) * plant->efficiency[first + i];
}

#endif
