/* Each loop's estimator: a two-stage Kalman filter. The first stage corrects the temperatures
 * along the tube by each thermometer's surprise, and the second the light, through the states'
 * derivatives by it. Any lasting surprise so ends up in the light, and leaves no offset. */
#ifndef TC_FILTER_H
#define TC_FILTER_H

#include "control/estimator.h"
#include "control/kernels/view.h"

/* Variance gained each second by the outlet, K². */
#define STATE_DRIFT 1e-4

/* One step's working. */
typedef struct filter {
    view v;
    const tc_interval *since;
    double elapsed;
    vec drift;          /* of the light, as foreseen */
    vec state_variance; /* at a thermometer */
    vec change[TC_MAX_COLLECTORS];
} filter;

TC_INLINE filter filter_for(view v, const tc_interval *since) {
    const double elapsed = since->model.dt * since->model.substeps;
    const vec doubted = only(*rows(v.b, TC_BELIEF) < TC_BELIEVED, splat(0.25));
    /* Defocus that is reported for a whole loop stands for each collector's, if it is news. */
    const mask overruled = vabs(mean_of(v.sections, v.focus) - *rows(v.b, TC_FOCUS)) > 5e-3;
    for (int k = 0; k < v.thermometers; k++)
        v.focus[k] = pick(overruled, *rows(v.b, TC_FOCUS), v.focus[k]);
    return (filter){v,
                    since,
                    elapsed,
                    ZERO,
                    *rows(v.b, TC_STATE_VARIANCE) + STATE_DRIFT * elapsed + doubted,
                    {ZERO}};
}

/* Runs the states over the time since the last readings, with sun and inlet linear between them. */
TC_APART void catch_up(const filter *f) {
    const view v = f->v;
    const block b = v.b;
    tc_model model = f->since->model;
    const double inlet_rise = b.problem->model.t_in - model.t_in;
    const vec before = *rows(b, TC_LAST_SUN);
    stroke valve = {.from = *rows(b, TC_FLOW_BEFORE), .command = *rows(b, TC_LAST_FLOW)};
    for (int step = 0; step < model.substeps; step++) {
        const double progress = (step + 0.5) / model.substeps;
        const vec unit =
            v.inferring ? *rows(b, TC_FULL_SUN) : before + progress * (*rows(b, TC_SUN) - before);
        vec power[TC_MAX_COLLECTORS], by_light[TC_MAX_COLLECTORS];
        power[0] = by_light[0] = ZERO;
        for (int k = 0; k < v.sections; k++) {
            by_light[k] = v.focus[k] * unit;
            power[k] = vmax(v.light[k] + progress * f->drift, ZERO) * by_light[k];
        }
        model.t_in = f->since->model.t_in + progress * inlet_rise;
        stroke_step(v, &model, &valve, step);
        const sunlight sun = by_section(&model, power, v.sections);
        if (f->since->is_dark)
            tube_step(&model, 1, v.x, valve.flow, sun, NO_TANGENTS);
        else
            loop_step(&model, v.x, valve.u, valve.flow, sun,
                      (tangents){v.by_light, v.sections, v.sections, -1, by_light});
    }
}

/* Where thermometer j is and what it says, less its known error. The outlet's is the last. */
typedef struct thermometer {
    int state, section;
    vec surprise;
    mask seen, believed;
} thermometer;

TC_INLINE thermometer thermometer_of(const filter *f, int j) {
    const view v = f->v;
    const vec belief = *rows(v.b, TC_BELIEF);
    if (j == v.thermometers) {
        const int last = f->since->model.states - 1;
        const mask seen = belief > TC_UNSEEN;
        return (thermometer){last, v.sections - 1, only(seen, *rows(v.b, TC_READING) - v.x[last]),
                             seen, v.inferring ? seen : belief > TC_DOUBTED};
    }
    const int at = tc_thermometer_state(&f->since->model, v.sections, j);
    const mask seen = v.reading[j] == v.reading[j];
    return (thermometer){at, j, only(seen, v.reading[j] - v.bias[j] - v.x[at]), seen, seen};
}

/* Corrects the light by one reading, and gives what each section's does to that reading. */
TC_INLINE void correct_light(filter *f, thermometer t, vec spread, vec *effect) {
    const view v = f->v;
    const int n = v.sections;
    vec leverage[TC_MAX_COLLECTORS];
    for (int k = 0; k < n; k++)
        effect[k] = v.by_light[t.state * n + k], leverage[k] = ZERO;
    add_product(n, v.covariance, effect, leverage);
    const vec total_spread = spread + dot(n, effect, leverage);
    const vec surprise = t.surprise - dot(n, effect, f->change);
    /* A wild reading moves the cleanliness no further than a merely surprising one. */
    const vec believable =
        v.inferring ? splat(1) : 1 / (1 + 0.05 * surprise * surprise / total_spread);
    const vec gain = only(t.believed, believable / total_spread);
    for (int k = 0; k < n; k++)
        f->change[k] += gain * leverage[k] * surprise;
    add_outer(n, leverage, -gain, v.covariance);
}

/* Takes in one reading. The states from `from` to `to` share its correction, less so away from it.
 * Returns the gain at the thermometer. */
TC_INLINE vec take_in(filter *f, thermometer t, int from, int to) {
    const view v = f->v;
    const int n = v.sections, cells = f->since->model.cells;
    const vec spread = f->state_variance + f->since->sensor_variance;
    vec effect[TC_MAX_COLLECTORS];
    if (!f->since->is_dark)
        correct_light(f, t, spread, effect);
    const vec state_gain = only(t.seen, f->state_variance / spread);
    const int here = t.state / 2;
    const int felt = f->since->is_dark ? 0 : felt_in(v, t.section), each = cells ? 2 : 1;
    const double rising = 1.0 / (here - from), falling = cells ? 1.0 / (to - here) : 0;
    for (int cell = from + 1; cell < (cells ? to : 1); cell++) {
        const vec share =
            state_gain * (cell <= here ? (cell - from) * rising : (to - cell) * falling);
        for (int i = each * cell; i < each * (cell + 1); i++) {
            v.x[i] += share * t.surprise;
            for (int k = 0; k < felt; k++)
                v.by_light[i * n + k] -= share * effect[k];
        }
    }
    return state_gain;
}

/* Corrects the states and the light, and leaves the light's correction in `change`. */
TC_INLINE void correct(filter *f) {
    const view v = f->v;
    const tc_model *model = &f->since->model;
    vec gain = ZERO;
    for (int k = 0; k < v.sections; k++)
        f->change[k] = ZERO;
    for (int j = 0, from = -1; j <= v.thermometers; j++) {
        const thermometer t = thermometer_of(f, j);
        const int to = j < v.thermometers ? thermometer_of(f, j + 1).state / 2 : model->cells;
        gain = take_in(f, t, from, to);
        from = t.state / 2;
    }
    for (int k = 0; k < v.sections; k++) {
        const vec light = vclamp(v.light[k] + f->change[k], v.inferring ? 0 : TC_LEAST_CLEANLINESS,
                                 TC_MOST_CLEANLINESS);
        f->change[k] = light - v.light[k];
        v.light[k] = light;
    }
    for (int j = 0, i = 0; !f->since->is_dark && j < v.sections; j++)
        for (const int end = i + model->states / v.sections; i < end; i++)
            v.x[i] += dot(felt_in(v, j + 1), v.by_light + i * v.sections, f->change);
    *rows(v.b, TC_STATE_VARIANCE) = f->state_variance * (1 - gain);
}

#endif
