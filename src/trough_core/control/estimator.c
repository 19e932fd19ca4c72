#include "control/estimator.h"

#include <math.h>

#include "control/controller.h"
#include "control/kernels/kernels.h"
#include "control/subfields.h"

static void fill(tc_controller *c, int loop, int first, int end, double value) {
    for (int row = first; row < end; row++)
        *tc_believed(c, loop, row) = value;
}

void tc_forget_cleanliness(tc_controller *c, int loop) {
    *tc_value(&c->loops, loop, TC_CLEANLINESS, 0) = 1;
    *tc_value(&c->loops, loop, TC_CLEANLINESS_VARIANCE, 0) =
        c->settings.estimate ? TC_FIRST_VARIANCE : 0;
    *tc_value(&c->loops, loop, TC_SHARE, 0) = 1;
    *tc_value(&c->loops, loop, TC_SUN_COUPLING, 0) = 1;
    if (!c->settings.estimate)
        return;
    fill(c, loop, c->rows.bias, c->rows.focus, 0);
    fill(c, loop, c->rows.singles, c->rows.end, 0);
    *tc_believed(c, loop, c->rows.singles + TC_COUPLING_VARIANCE) = TC_FIRST_COUPLING_VARIANCE;
    *tc_believed(c, loop, c->rows.singles + TC_SHARE_VARIANCE) =
        c->subfields ? TC_FIRST_SHARE_VARIANCE : 0;
}

/* The light is what the sun sensor says, and in great doubt. */
static void forget_light(tc_controller *c, int loop) {
    const tc_belief_rows *at = &c->rows;
    const double sensed = tc_max(*tc_value(&c->loops, loop, TC_DNI, 0), 0) / TC_CLEAR_SKY;
    fill(c, loop, at->by_light, at->light, 0);
    fill(c, loop, at->light, at->covariance,
         sensed * *tc_value(&c->loops, loop, TC_CLEANLINESS, 0));
    fill(c, loop, at->covariance, at->reading, 0.05);
    fill(c, loop, at->focus, at->singles, *tc_value(&c->loops, loop, TC_FOCUS, 0));
    fill(c, loop, at->singles + TC_SENSED_CHANGE, at->singles + TC_UNREST + 1, 0);
    fill(c, loop, at->singles + TC_CALM_TIME, at->singles + TC_CALM_VOLUMES + 1, 0);
    *tc_believed(c, loop, at->singles + TC_SENSED_LIGHT) = sensed;
}

void tc_choose_sections(tc_controller *c, const tc_measurement *m) {
    const int by_collector = m->t_collectors && c->collectors > 1;
    const int one_for_all = m->pyrheliometers && c->plant.loops > 1;
    const int sections = !c->settings.estimate ? 0
                         : by_collector        ? c->collectors
                                               : one_for_all || c->subfields;
    for (int i = 0; sections != c->last.sections && i < c->plant.loops; i++)
        forget_light(c, i);
    c->last.sections = sections;
}

/* Bends the guessed temperatures through the collectors' thermometers. */
static void fit_thermometers(tc_controller *c, int loop) {
    const int width = c->loops.width, n = c->collectors;
    const double *reading = tc_believed(c, loop, c->rows.reading),
                 *bias = tc_believed(c, loop, c->rows.bias);
    double *x = tc_believed(c, loop, c->rows.states), last_error = 0;
    for (int k = 0, from = -1; k <= n; k++) {
        const int at = k < n ? tc_thermometer_state(&c->tracked, n, k) : c->tracked.states - 1;
        const double error = k < n ? reading[k * width] - bias[k * width] - x[at * width] : 0;
        if (isnan(error))
            continue;
        for (int i = 2 * (from + 1); i <= at; i++)
            x[i * width] += last_error + (error - last_error) * (i / 2 - from) / (at / 2 - from);
        from = at / 2, last_error = error;
    }
}

static void start_afresh(tc_controller *c, int loop) {
    const int width = c->loops.width;
    double *agent = tc_agent(&c->loops, loop);
    const double power = agent[TC_CLEANLINESS * width] * agent[TC_SUN * width];
    tc_guess_states(&c->tracked, agent[TC_READING * width], power,
                    tc_believed(c, loop, c->rows.states), width);
    if (c->last.sections > 1)
        fit_thermometers(c, loop);
    forget_light(c, loop);
    agent[TC_STATE_VARIANCE * width] = c->last.sections > 1 ? 1 : 4;
    agent[TC_TRACKED * width] = 1;
}

double tc_fastest_flow(const tc_controller *c, tc_field other) {
    double fastest = 0;
    for (int i = 0; c->tracked.sharp && i < c->plant.loops; i++) {
        const double *loop = tc_agent(&c->loops, i);
        const int width = c->loops.width;
        const double valve = tc_max(loop[TC_LAST_FLOW * width], *tc_value(&c->loops, i, other, 0));
        const double found = loop[TC_FLOW_DOUBT * width] > 0 ? loop[TC_TRUE_FLOW * width] : 0;
        fastest = tc_max(tc_max(valve * loop[TC_SHARE * width], found), fastest);
    }
    return fastest;
}

/* A brief defocus of the whole field does not count, as the light before it is still showing. */
static int has_been_dark(const tc_controller *c) {
    if (c->sequencer.is_stowed == 0)
        return 0;
    for (int i = 0; i < c->plant.loops; i++)
        if (*tc_value(&c->loops, i, TC_FOCUS, 0) > 0)
            return 0;
    return c->last.sections > 1;
}

void tc_estimate(tc_controller *c, double elapsed, double last_t_in) {
    const tc_control_kernels *kernels = tc_control_kernels_on(c->loops.path);
    const int continues = elapsed > 0 && isfinite(elapsed);
    if (continues) {
        tc_interval since = {c->tracked, c->settings.sensor_noise * c->settings.sensor_noise,
                             has_been_dark(c)};
        tc_model_set_duration(&since.model, elapsed, tc_fastest_flow(c, TC_FLOW_BEFORE));
        since.model.t_in = last_t_in;
        tc_agents_pad(&c->loops);
        kernels->observe(c, &since);
    }
    for (int i = 0; i < c->plant.loops; i++) {
        if (!c->settings.estimate)
            tc_forget_cleanliness(c, i);
        /* A repeated time stamp brings no news, so the states stand. */
        if (*tc_value(&c->loops, i, TC_TRACKED, 0) == 0 || (!continues && elapsed != 0))
            start_afresh(c, i);
    }
    if (c->subfields && c->settings.estimate)
        tc_balance_shares(c);
    kernels->brief(c);
}
