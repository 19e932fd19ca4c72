/* Each loop's estimator: a two-stage Kalman filter. The first stage corrects the temperatures
 * along the tube by the outlet's surprise, and the second the efficiency, through the states'
 * derivatives by it. Any lasting surprise so ends up in the efficiency, and leaves no offset. */
#ifndef TC_OBSERVE_H
#define TC_OBSERVE_H

#include "control/estimator.h"
#include "model/tube.h"
#include "solver/kernels/block.h"

/* Variances gained each second: K² of the outlet, and of the cleanliness. */
#define STATE_DRIFT 1e-4
#define CLEANLINESS_DRIFT 1e-8
#define LEAST_CLEANLINESS 0.05
#define MOST_CLEANLINESS 1.6

/* Runs the states over the time since the last readings, with sun and inlet linear between them. */
TC_INLINE void catch_up(block b, const tc_interval *since) {
    tc_model model = since->model;
    const double inlet_rise = b.problem->model.t_in - since->model.t_in;
    const vec u = *rows(b, TC_LAST_FLOW), before = *rows(b, TC_LAST_SUN);
    const tube_flow flow = tube_flow_at(&model, u);
    vec *x = rows(b, TC_STATE);
    for (int step = 0; step < model.substeps; step++) {
        const double progress = (step + 0.5) / model.substeps;
        const vec sun = *rows(b, TC_FOCUS) * (before + progress * (*rows(b, TC_SUN) - before));
        model.t_in = since->model.t_in + progress * inlet_rise;
        loop_step(&model, x, u, flow, *rows(b, TC_CLEANLINESS) * sun,
                  (tangents){x + model.states, 1, 1, -1, sun});
    }
}

TC_INLINE void observe(block b, const tc_interval *since) {
    const tc_model *model = &since->model;
    const int last = model->states - 1;
    const double elapsed = model->dt * model->substeps;
    vec *x = rows(b, TC_STATE), *by_cleanliness = x + model->states;
    catch_up(b, since);

    /* The sun's path between two readings is unknown, the more so the more it changed. */
    const vec capacity = curve_at(model->capacity, x[last]).value + model->metal_capacity;
    const vec unseen = 0.1 * elapsed * (*rows(b, TC_SUN) - *rows(b, TC_LAST_SUN)) / capacity;
    const vec state_variance = *rows(b, TC_STATE_VARIANCE) + STATE_DRIFT * elapsed +
                               unseen * unseen +
                               only(*rows(b, TC_BELIEF) < TC_BELIEVED, splat(0.25));
    const vec variance = vmin(*rows(b, TC_CLEANLINESS_VARIANCE) + CLEANLINESS_DRIFT * elapsed,
                              splat(TC_FIRST_VARIANCE));

    const mask seen = *rows(b, TC_BELIEF) > TC_UNSEEN, believed = *rows(b, TC_BELIEF) > TC_DOUBTED;
    const vec surprise = only(seen, *rows(b, TC_READING) - x[last]);
    const vec effect = by_cleanliness[last], spread = state_variance + since->sensor_variance;
    const vec state_gain = only(seen, state_variance / spread);
    const vec total_spread = spread + effect * effect * variance;
    /* A wild reading moves the efficiency no further than a merely surprising one. */
    const vec believable = 1 / (1 + 0.05 * surprise * surprise / total_spread);
    const vec gain = only(believed, believable * variance * effect / total_spread);
    const vec cleanliness =
        vclamp(*rows(b, TC_CLEANLINESS) + gain * surprise, LEAST_CLEANLINESS, MOST_CLEANLINESS);
    const vec change = cleanliness - *rows(b, TC_CLEANLINESS);
    for (int i = 0; i <= last; i++) {
        /* Oil near the inlet has had no time to gather an error. */
        const vec share = state_gain * (model->cells ? (double)(i / 2 + 1) / model->cells : 1);
        by_cleanliness[i] -= share * effect;
        x[i] += share * surprise + by_cleanliness[i] * change;
    }
    *rows(b, TC_CLEANLINESS) = cleanliness;
    *rows(b, TC_CLEANLINESS_VARIANCE) = variance * (1 - gain * effect);
    *rows(b, TC_STATE_VARIANCE) = state_variance * (1 - state_gain);
}

#endif
