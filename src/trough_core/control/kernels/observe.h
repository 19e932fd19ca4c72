/* The two ways to use the filter. With its own sun sensor, a loop's light is that DNI times a
 * cleanliness, which drifts slowly. Otherwise each section's light is free, and moves as fast as
 * the clouds have lately moved it: their unrest. */
#ifndef TC_OBSERVE_H
#define TC_OBSERVE_H

#include "control/kernels/filter.h"

/* Variances that the light gains in a period: in a steady sky, and per unit of unrest. */
#define LIGHT_DRIFT 1e-5
#define OWN_UNREST 0.5
#define FIELD_UNREST 0.2
#define UNREST_MEMORY 0.7
#define MOST_LIGHT_VARIANCE 0.5
/* Share of a change's variance that all collectors have in common, and the correlation of the rest
 * between neighbours. */
#define COMMON_CHANGE 0.6
#define NEIGHBOURS 0.5
/* Share of a shadow on one collector that is still there a period later. */
#define SHADOW_MEMORY 0.3
/* Shares of a change's variance that a period's mean light does not explain at a thermometer. */
#define UNTIMED_CHANGE 0.01
#define UNEVEN_CHANGE 0.06
/* A squared surprise of this many times its variance is a jump. */
#define JUMP 3.0
#define COUPLING_DRIFT 5e-3
/* In a steady light: the most that the mean changes in a step, and the most unrest. */
#define CALM_CHANGE 0.04
#define CALM_UNREST 0.02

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

/* Shadows move on, so the collectors' light falls back toward its pattern. Without this it would
 * keep any zigzag from one collector to the next, which thermometers at their middles cannot see.
 */
TC_INLINE void fade_shadows(view v, double periods) {
    const int n = v.sections;
    const double kept = pow(SHADOW_MEMORY, periods);
    const vec mean = mean_of(n, v.light);
    vec common = ZERO;
    for (int k = 0; k < n; k++)
        for (int j = 0; j <= k; j++)
            common += v.covariance[AT(k, j)] * ((j < k ? 2.0 : 1.0) / (n * n));
    for (int k = 0; k < n; k++)
        v.light[k] += (1 - kept) * (mean * (1 + (n > 1 ? v.pattern[k] : ZERO)) - v.light[k]);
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
    f->state_variance +=
        (v.thermometers ? UNEVEN_CHANGE : UNTIMED_CHANGE) * heating * heating * gained;
}

/* The states' past errors say the less of the light, the more it may since have changed. */
TC_INLINE void forget_effects(filter *f, vec gained) {
    const view v = f->v;
    const int states = f->since->model.states;
    vec lost = ZERO, kept[TC_MAX_COLLECTORS];
    for (int k = 0; k < v.sections; k++) {
        const vec variance = v.covariance[AT(k, k)];
        kept[k] = variance / (variance + gained);
        const int at =
            v.thermometers ? tc_thermometer_state(&f->since->model, v.sections, k) : states - 1;
        const vec effect = v.by_light[at * v.sections + k];
        lost += effect * effect * variance * (1 - kept[k]);
    }
    for (int j = 0, i = 0; j < v.sections; j++)
        for (const int end = i + states / v.sections; i < end; i++)
            for (int k = 0; k < felt_in(v, j + 1); k++)
                v.by_light[i * v.sections + k] *= kept[k];
    f->state_variance += vmin(lost * (1.0 / v.sections), splat(4));
}

/* The last of them stands for all, so that a night passes over them only once. */
TC_INLINE void forget_all_effects(view v) {
    const int count = v.c->tracked.states * v.sections;
    for (int i = any(v.by_light[count - 1] != 0) ? 0 : count; i < count; i++)
        v.by_light[i] = ZERO;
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
                                        JUMP * (noise + effect * effect * v.covariance[AT(j, j)]));
        effects += effect * effect;
    }
    loosen_light(f, vclamp(unexplained / effects, 0, MOST_LIGHT_VARIANCE));
}

/* How far the loop's light follows the sun sensor's, from the corrections that following it needed.
 * A correction is of a period's mean, which the last two changes both bear on. */
TC_INLINE void learn_coupling(view v, vec sensed_change, vec correction, vec variance) {
    const vec told = 0.5 * (sensed_change + v.single[TC_SENSED_CHANGE]);
    const vec doubt =
        vmin(v.single[TC_COUPLING_VARIANCE] + COUPLING_DRIFT, splat(TC_FIRST_COUPLING_VARIANCE));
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
    f->drift = *rows(b, TC_SUN_COUPLING) * sensed_change;
    const double periods = f->elapsed / TC_USUAL_PERIOD;
    const vec gained = v.single[TC_COUPLING_VARIANCE] * sensed_change * sensed_change +
                       periods * (LIGHT_DRIFT + OWN_UNREST * v.single[TC_UNREST] +
                                  FIELD_UNREST * v.c->last.unrest);
    vec moved[TC_MAX_COLLECTORS];
    for (int k = 0; k < v.sections; k++)
        moved[k] = -v.light[k] - f->drift;
    fade_shadows(v, periods);
    if (f->since->is_dark)
        forget_all_effects(v);
    else
        forget_effects(f, gained);
    loosen_light(f, gained);
    catch_up(f);
    for (int k = 0; k < v.sections; k++)
        v.light[k] = vmax(v.light[k] + f->drift, ZERO);
    if (!f->since->is_dark)
        allow_for_jump(f);
    correct(f);

    const vec correction = mean_of(v.sections, f->change);
    for (int k = 0; k < v.sections; k++)
        moved[k] += v.light[k];
    const vec squared = dot(v.sections, moved, moved) * (1.0 / v.sections);
    learn_coupling(v, sensed_change, correction,
                   2 * (v.single[TC_UNREST] + v.c->last.unrest) + 1e-3);
    v.single[TC_CORRECTION] = correction;
    v.single[TC_UNREST] = UNREST_MEMORY * v.single[TC_UNREST] + (1 - UNREST_MEMORY) * squared;

    return (squared < CALM_UNREST) & (vabs(correction + f->drift) < CALM_CHANGE);
}

#endif
