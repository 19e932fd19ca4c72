/* What changes slowly, learnt while a loop's light is steady and fits the sun sensor's: how clean
 * its mirrors are, its share of a subfield's flow, and its thermometers' fixed errors. */
#ifndef TC_LEARN_H
#define TC_LEARN_H

#include "control/estimator.h"
#include "control/kernels/view.h"

/* Seconds of steady light before it says anything of the dirt, and of the collectors' pattern. */
#define LEAST_CALM_TIME 15.0
#define PATTERN_CALM_TIME 100.0
/* Of one sample of the light, allowing for errors that last a few steps. */
#define SAMPLE_VARIANCE 1e-3
#define SHARE_DRIFT 2e-8        /* of its variance, each second */
#define LONGEST_CLEAR_AGE 900.0 /* s */
#define PATTERN_TIME 150.0      /* s */
#define PATTERN_BLUR 0.04
#define MOST_BIAS 4.5 /* K */
#define MOST_BIAS_SAMPLES 100.0
/* Share by which a loop's light may miss the sensor's, and how that grows each steady second. */
#define ALLOWED_MISS 0.05
#define ALLOWED_MISS_GROWTH 1e-4
/* Less light than this, or less left by the optics, is mostly heat loss and model error. */
#define LEAST_LIGHT 0.25
#define LEAST_OPTICS 0.15
/* Share by which a steady flow may change in a step. */
#define STEADY_FLOW 0.12

/* The light of clean mirrors that are clear of cloud, or 0 if it is not known. While the sensor is
 * plainly in a shadow, its last clear reading serves for a time. */
TC_INLINE vec clear_light(view v, double elapsed) {
    vec *clear = &v.single[TC_CLEAR_LIGHT], *age = &v.single[TC_CLEAR_AGE];
    const vec sensed = v.single[TC_SENSED_LIGHT];
    const mask is_clear = (sensed >= 0.98 * *clear) | (*age > LONGEST_CLEAR_AGE);
    const mask settled = vabs(v.single[TC_SENSED_CHANGE]) < 0.02;
    *age = only(flip(is_clear), *age + elapsed);
    *clear = pick(is_clear, sensed, *clear);
    return only((is_clear & settled) | (sensed < 0.5 * *clear), *clear);
}

/* The light inferred is the true light, plus the heat carried off by flow that the loop does not
 * get. In a steady state the two cannot be told apart; while the tube warms or cools they can. */
TC_INLINE mask learn_cleanliness(view v, const tc_model *model, double elapsed) {
    const block b = v.b;
    vec *cleanliness = rows(b, TC_CLEANLINESS), *variance = rows(b, TC_CLEANLINESS_VARIANCE);
    vec *share_variance = &v.single[TC_SHARE_VARIANCE], *both = &v.single[TC_SHARE_BY_CLEANLINESS];
    const vec t_out = v.x[model->states - 1], t_in = splat(b.problem->model.t_in);
    const vec sensed = clear_light(v, elapsed) * *rows(b, TC_FOCUS);
    const vec carried = *rows(b, TC_LAST_FLOW) * model->turnover * (t_out - t_in) *
                        curve_at(model->capacity, 0.5 * (t_out + t_in)).value /
                        (*rows(b, TC_FULL_SUN) + 1e-9);
    const vec surprise =
        dot(v.sections, v.light, v.focus) * (1.0 / v.sections) - *cleanliness * sensed;

    *variance = vmin(*variance + TC_CLEANLINESS_DRIFT * elapsed, splat(TC_FIRST_VARIANCE));
    if (v.c->subfields)
        *share_variance =
            vmin(*share_variance + SHARE_DRIFT * elapsed, splat(TC_FIRST_SHARE_VARIANCE));
    const vec by_cleanliness = *variance * sensed - *both * carried;
    const vec by_share = *both * sensed - *share_variance * carried;
    const vec doubt = by_cleanliness * sensed - by_share * carried;
    /* A shadow on the loop or on the sensor is no dirt, unless it stays for a very long time. */
    const vec allowed = sensed * (ALLOWED_MISS + ALLOWED_MISS_GROWTH * v.single[TC_CALM_TIME]);
    const mask fits = (v.single[TC_CALM_TIME] > LEAST_CALM_TIME) & (sensed > LEAST_LIGHT) &
                      (surprise * surprise < 6 * doubt + allowed * allowed) &
                      (splat(v.c->last.optics) > LEAST_OPTICS);
    const vec gain = only(fits, 1 / (doubt + SAMPLE_VARIANCE + 0.5 * v.single[TC_UNREST]));
    const vec share =
        vclamp(*rows(b, TC_SHARE) + gain * by_share * surprise, TC_LEAST_SHARE, TC_MOST_SHARE);
    for (int k = 0; k < v.sections; k++)
        v.light[k] += only(fits, (share - *rows(b, TC_SHARE)) * carried);
    *rows(b, TC_SHARE) = share;
    *cleanliness = vclamp(*cleanliness + gain * by_cleanliness * surprise, TC_LEAST_CLEANLINESS,
                          TC_MOST_CLEANLINESS);
    *variance -= gain * by_cleanliness * by_cleanliness;
    *both -= gain * by_cleanliness * by_share;
    *share_variance -= gain * by_share * by_share;
    return fits;
}

/* In a steady state under an even sun, the inlet and the outlet fix every temperature between. */
TC_INLINE void learn_biases(view v, const tc_model *model, mask steady) {
    const int each = model->cells / v.sections;
    const vec passage =
        *rows(v.b, TC_SHARE) * *rows(v.b, TC_LAST_FLOW) * (model->turnover * model->cells);
    vec gained = ZERO, lost = ZERO, gained_at[TC_MAX_COLLECTORS], lost_at[TC_MAX_COLLECTORS];
    for (int k = 0; k < v.sections; k++) {
        gained_at[k] = lost_at[k] = ZERO;
        for (int cell = k * each; cell < (k + 1) * each; cell++) {
            const vec per_watt = 1 / (passage * curve_at(model->capacity, v.x[2 * cell + 1]).value);
            const vec gain = v.focus[k] * per_watt,
                      loss = curve_at(model->loss, v.x[2 * cell]).value * per_watt;
            if (cell == k * each + each / 2)
                gained_at[k] = gained + 0.5 * gain, lost_at[k] = lost + 0.5 * loss;
            gained += gain, lost += loss;
        }
    }
    const double t_in = v.b.problem->model.t_in;
    const vec power = (*rows(v.b, TC_READING) - t_in + lost) / gained;
    vec errors[TC_MAX_COLLECTORS], *samples = &v.single[TC_BIAS_SAMPLES];
    for (int k = 0; k < v.sections; k++) {
        errors[k] = v.reading[k] - (t_in + power * gained_at[k] - lost_at[k]);
        /* So large an error says that the sun is not even. */
        steady &= flip(vabs(errors[k]) > MOST_BIAS);
    }
    *samples = vmin(*samples + only(steady, splat(1)), splat(MOST_BIAS_SAMPLES));
    for (int k = 0; k < v.sections; k++)
        v.bias[k] +=
            only(steady & (errors[k] == errors[k]), (errors[k] - v.bias[k]) / (*samples + 3));
}

/* Dirt, or a mirror out of line, keeps one collector darker than the others. Neighbours are
 * blurred a little, or the pattern would gather a zigzag that no thermometer sees. */
TC_INLINE void learn_pattern(view v, double elapsed, mask steady) {
    const vec mean = mean_of(v.sections, v.light);
    const vec rate = only(steady & (mean > 0.1) & (*rows(v.b, TC_FOCUS) > 0),
                          splat(tc_min(elapsed / PATTERN_TIME, 0.5)));
    vec passed = ZERO;
    for (int k = 0; k < v.sections; k++) {
        const vec passing =
            k + 1 < v.sections ? PATTERN_BLUR * (v.pattern[k] - v.pattern[k + 1]) : ZERO;
        v.pattern[k] +=
            rate * (v.light[k] / vmax(mean, splat(0.1)) - 1 - v.pattern[k] + passed - passing);
        passed = passing;
    }
}

TC_INLINE void learn(view v, const tc_model *model, double elapsed, mask steady) {
    const block b = v.b;
    const mask calm = steady & (*rows(b, TC_BELIEF) == TC_BELIEVED);
    v.single[TC_CALM_TIME] = only(calm, v.single[TC_CALM_TIME] + elapsed);
    if (v.thermometers)
        learn_pattern(v, elapsed, v.single[TC_CALM_TIME] > PATTERN_CALM_TIME);
    const mask fits = learn_cleanliness(v, model, elapsed);
    const vec u = *rows(b, TC_LAST_FLOW);
    const mask even = fits & (vabs(u - *rows(b, TC_FLOW_BEFORE)) < STEADY_FLOW * u);
    v.single[TC_CALM_VOLUMES] =
        only(even, v.single[TC_CALM_VOLUMES] + u * (model->turnover * elapsed));
    if (v.thermometers && any(v.single[TC_CALM_VOLUMES] > 1))
        learn_biases(v, model, v.single[TC_CALM_VOLUMES] > 1);
}

#endif
