/* Each loop's estimator: a two-stage Kalman filter. The first stage corrects the temperatures
 * along the tube by each thermometer's surprise, and the second the light, through the states'
 * derivatives by it. Any lasting surprise so ends up in the light, and leaves no offset.
 *
 * With its own sun sensor a loop's light is that DNI times a cleanliness, which drifts slowly.
 * Otherwise each section's light is free, and moves as fast as the clouds have lately moved it. */
#ifndef TC_OBSERVE_H
#define TC_OBSERVE_H

#include "control/estimator.h"
#include "control/kernels/view.h"

/* Variance gained each second by the outlet, K². */
#define STATE_DRIFT 1e-4
/* Variances that the light gains in a period: in a steady sky, and per unit of unrest. */
#define LIGHT_DRIFT 1e-5
#define OWN_UNREST 0.5
#define FIELD_UNREST 0.2
#define UNREST_MEMORY 0.7
#define MOST_LIGHT_VARIANCE 0.5
/* Correlation of the changes in neighbouring collectors' light. */
#define NEIGHBOURS 0.5
#define COMMON_CHANGE 0.4
#define TC_SHADOW_MEMORY 0.5
/* Of a period's change of light, the shares that go on into the next. */
#define TREND_GAIN 0.3
#define TREND_MEMORY 0.5

/* One step's working. */
typedef struct filter {
    view v;
    const tc_interval *since;
    double elapsed;
    vec drift;          /* of the light, as foreseen */
    vec state_variance; /* at a thermometer */
    vec change[TC_MAX_COLLECTORS];
} filter;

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
        loop_step(&model, v.x, valve.u, valve.flow, by_section(&model, power, v.sections),
                  (tangents){v.by_light, v.sections, v.sections, -1, by_light});
    }
}

/* Shadows move on, so the collectors' light falls back toward its mean. Without this it would keep
 * any zigzag from one collector to the next, which thermometers at their middles cannot see. */
TC_INLINE void fade_shadows(view v, double periods) {
    const int n = v.sections;
    const double kept = pow(TC_SHADOW_MEMORY, periods);
    const vec mean = mean_of(n, v.light);
    vec common = ZERO;
    for (int k = 0; k < n; k++)
        for (int j = 0; j <= k; j++)
            common += v.covariance[AT(k, j)] * ((j < k ? 2.0 : 1.0) / (n * n));
    for (int k = 0; k < n; k++)
        v.light[k] = mean + kept * (v.light[k] - mean);
    for (int i = 0; i < TC_TRIANGLE(n); i++)
        v.covariance[i] =
            vmin(common, splat(MOST_LIGHT_VARIANCE)) + kept * kept * (v.covariance[i] - common);
}

/* Lets the light have changed by this variance. */
TC_INLINE void loosen_light(filter *f, vec gained) {
    const view v = f->v;
    const tc_model *model = &f->since->model;
    for (int k = 0; k < v.sections; k++) {
        vec shared = (1 - COMMON_CHANGE) * gained;
        for (int j = k; j >= 0; j--, shared *= NEIGHBOURS)
            v.covariance[AT(k, j)] += COMMON_CHANGE * gained + shared;
    }
    /* A period's mean light does not tell when, or where along a collector, the light changed. */
    const vec capacity =
        curve_at(model->capacity, v.x[model->states - 1]).value + model->metal_capacity;
    const vec heating = *rows(v.b, TC_FULL_SUN) * f->elapsed / capacity;
    f->state_variance += (v.thermometers ? 0.2 : 0.01) * heating * heating * gained;
}

/* The states' past errors say the less of the light, the more it may since have changed. */
TC_INLINE void forget_effects(filter *f, vec gained) {
    const view v = f->v;
    const int states = f->since->model.states;
    vec lost = ZERO;
    for (int k = 0; k < v.sections; k++) {
        const vec variance = v.covariance[AT(k, k)], kept = 1 * variance / (variance + gained);
        const int at =
            v.thermometers ? tc_thermometer_state(&f->since->model, v.sections, k) : states - 1;
        const vec effect = v.by_light[at * v.sections + k];
        lost += effect * effect * variance * (1 - kept);
        for (int i = 0; i < states; i++)
            v.by_light[i * v.sections + k] *= kept;
    }
    f->state_variance += vmin(lost * (1.0 / v.sections), splat(4));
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

/* A surprise far beyond the expected is the edge of a cloud, and the light is to jump with it. */
TC_INLINE void allow_for_jump(filter *f) {
    const view v = f->v;
    const vec noise = f->state_variance + f->since->sensor_variance;
    vec unexplained = ZERO, effects = splat(1e-9);
    for (int j = 0; j < v.sections; j++) {
        const thermometer t = thermometer_of(f, j);
        const vec effect =
            only(t.seen, v.sections * mean_of(v.sections, v.by_light + t.state * v.sections));
        unexplained += only(t.seen, t.surprise * t.surprise -
                                        3 * (noise + effect * effect * v.covariance[AT(j, j)]));
        effects += effect * effect;
    }
    loosen_light(f, vclamp(1 * unexplained / effects, 0, MOST_LIGHT_VARIANCE));
}

/* Takes in one reading. The states from `from` to `to` share its correction, less so away from it.
 * Returns the gain at the thermometer. */
TC_INLINE vec take_in(filter *f, thermometer t, int from, int to) {
    const view v = f->v;
    const int n = v.sections, cells = f->since->model.cells;
    vec effect[TC_MAX_COLLECTORS], leverage[TC_MAX_COLLECTORS];
    for (int k = 0; k < n; k++)
        effect[k] = v.by_light[t.state * n + k], leverage[k] = ZERO;
    add_product(n, v.covariance, effect, leverage);
    const vec spread = f->state_variance + f->since->sensor_variance;
    const vec total_spread = spread + dot(n, effect, leverage);
    const vec surprise = t.surprise - dot(n, effect, f->change);
    /* A wild reading moves the cleanliness no further than a merely surprising one. */
    const vec believable =
        v.inferring ? splat(1) : 1 / (1 + 0.05 * surprise * surprise / total_spread);
    const vec gain = only(t.believed, believable / total_spread);
    for (int k = 0; k < n; k++)
        f->change[k] += gain * leverage[k] * surprise;
    add_outer(n, leverage, -gain, v.covariance);

    const vec state_gain = only(t.seen, f->state_variance / spread);
    const int here = t.state / 2;
    for (int i = cells ? 2 * (from + 1) : 0; i < (cells ? 2 * to : 1); i++) {
        const int cell = i / 2;
        const vec share = state_gain * (cell <= here ? (double)(cell - from) / (here - from)
                                                     : (double)(to - cell) / (to - here));
        v.x[i] += share * t.surprise;
        for (int k = 0; k < n; k++)
            v.by_light[i * n + k] -= share * effect[k];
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
    if (v.inferring)
        allow_for_jump(f);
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
    for (int i = 0; i < model->states; i++)
        v.x[i] += dot(v.sections, v.by_light + i * v.sections, f->change);
    *rows(v.b, TC_STATE_VARIANCE) = f->state_variance * (1 - gain);
}

TC_INLINE void observe_cleanliness(filter *f) {
    const view v = f->v;
    const block b = v.b;
    const tc_model *model = &f->since->model;
    *v.light = *rows(b, TC_CLEANLINESS);
    *v.covariance = vmin(*rows(b, TC_CLEANLINESS_VARIANCE) + TC_CLEANLINESS_DRIFT * f->elapsed,
                         splat(TC_FIRST_VARIANCE));
    catch_up(f);
    /* The sun's path between two readings is unknown, the more so the more it changed. */
    const vec capacity =
        curve_at(model->capacity, v.x[model->states - 1]).value + model->metal_capacity;
    const vec unseen = 0.1 * f->elapsed * (*rows(b, TC_SUN) - *rows(b, TC_LAST_SUN)) / capacity;
    f->state_variance += unseen * unseen;
    correct(f);
    *rows(b, TC_CLEANLINESS) = *v.light;
    *rows(b, TC_CLEANLINESS_VARIANCE) = *v.covariance;
}

/* How far the loop's light follows the sun sensor's, from the corrections that following it needed.
 * A correction is of a period's mean, which the last two changes both bear on. */
TC_INLINE void learn_coupling(view v, vec sensed_change, vec correction, vec variance) {
    const vec told = 0.5 * (sensed_change + v.single[TC_SENSED_CHANGE]);
    const vec doubt =
        vmin(v.single[TC_COUPLING_VARIANCE] + 1e-3, splat(TC_FIRST_COUPLING_VARIANCE));
    const vec gain = doubt * told / (doubt * told * told + variance);
    *rows(v.b, TC_SUN_COUPLING) = vclamp(*rows(v.b, TC_SUN_COUPLING) + gain * correction, 0, 1);
    v.single[TC_COUPLING_VARIANCE] = doubt * (1 - gain * told);
    v.single[TC_SENSED_CHANGE] = sensed_change;
}

/* Returns whether the light was steady. */
TC_INLINE mask observe_light(filter *f) {
    const view v = f->v;
    const block b = v.b;
    const vec sensed = vmax(*rows(b, TC_DNI), ZERO) * (1 / TC_CLEAR_SKY);
    const vec sensed_change = *rows(b, TC_CLEANLINESS) * (sensed - v.single[TC_SENSED_LIGHT]);
    v.single[TC_SENSED_LIGHT] = sensed;
    f->drift = *rows(b, TC_SUN_COUPLING) * sensed_change + v.single[TC_LIGHT_TREND];
    const double periods = f->elapsed / TC_USUAL_PERIOD;
    const vec gained = v.single[TC_COUPLING_VARIANCE] * sensed_change * sensed_change +
                       periods * (LIGHT_DRIFT + OWN_UNREST * v.single[TC_UNREST] +
                                  FIELD_UNREST * v.c->last.unrest);
    vec moved[TC_MAX_COLLECTORS];
    for (int k = 0; k < v.sections; k++)
        moved[k] = -v.light[k] - f->drift;
    fade_shadows(v, periods);
    forget_effects(f, gained);
    loosen_light(f, gained);
    catch_up(f);
    for (int k = 0; k < v.sections; k++)
        v.light[k] = vmax(v.light[k] + f->drift, ZERO);
    correct(f);

    const vec correction = mean_of(v.sections, f->change);
    for (int k = 0; k < v.sections; k++)
        moved[k] += v.light[k];
    const vec squared = dot(v.sections, moved, moved) * (1.0 / v.sections);
    learn_coupling(v, sensed_change, correction,
                   2 * (v.single[TC_UNREST] + v.c->last.unrest) + 1e-3);
    v.single[TC_UNREST] = UNREST_MEMORY * v.single[TC_UNREST] + (1 - UNREST_MEMORY) * squared;
    v.single[TC_LIGHT_TREND] = TREND_MEMORY * v.single[TC_LIGHT_TREND] + TREND_GAIN * correction;
    return (squared < 0.02) & (vabs(correction + f->drift) < 0.04);
}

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

#endif
