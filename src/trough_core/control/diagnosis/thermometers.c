/* Thermometers that step, drift or stick. One that reads high adds heat to the stretch before it
 * and takes as much from the one after, which no cloud does for long. */
#include <stdlib.h>

#include "control/diagnosis/parts.h"

/* Errors, K: that no thermometer is blamed for, that needs no margin, that is suspected, that is
 * named, and that counts as mended. */
#define USUAL_ERROR 1.5
#define HARMLESS_ERROR 2.5
#define SUSPECTED_ERROR 4.0
#define NAMED_ERROR 4.8
#define MENDED_ERROR 3.0
#define MOST_MARGIN 5.0
/* A hot or cold slug looks like an error until it has passed. So evidence is counted in the
 * collectors that the oil passes: to name an error, and for a change of it to be seen. */
#define NAMING_PASSAGE 1.8
#define SEEING_PASSAGE 1.3
#define ERROR_SPEED 4.0 /* K for each collector passed */
#define EVEN_LIGHT 2.0  /* K by which the other stretches may differ, for half that speed */
#define IMPOSSIBLE_HEAT 4.0
#define LEAST_JUMP 3.0 /* K */

/* Their mean, but little more than the one nearer to zero, and zero if their signs differ. */
static double agreed(double a, double b) {
    return a * b <= 0 ? 0 : copysign(tc_min(0.5 * fabs(a + b), 1.3 * tc_min(fabs(a), fabs(b))), a);
}

static int may_be_frozen(const tc_part_health *part) {
    return part->missed > TC_FROZEN_MISS / 2 && part->repeats > 1;
}

int tc_find_frozen(tc_controller *c, int loop) {
    int any = 0;
    const int n = c->collectors;
    tc_part_health *part = tc_parts_of(c, loop);
    for (int j = 0; j <= n; j++) {
        if (part[j].rise == 0) {
            const double one = part[j ? j - 1 : 2].rise, other = part[j < n ? j + 1 : n - 2].rise;
            part[j].missed += isnan(one + other) ? 0 : tc_min(fabs(one), fabs(other));
            part[j].repeats++;
        } else if (!isnan(part[j].rise)) {
            part[j].missed = part[j].repeats = 0;
        }
        any |= may_be_frozen(&part[j]);
    }
    return any;
}

/* The error that would leave these anomalies around thermometer j in a steady state. */
static double error_seen(const tc_part_health *part, int n, int j, double passed) {
    const double before = part[j].usual_anomaly * tc_stretch_length(n, j);
    if (j < n)
        return agreed(before, -part[j + 1].usual_anomaly * tc_stretch_length(n, j + 1)) / passed;
    /* The outlet has one side only. Neither the last thermometer nor its collector may explain it.
     */
    const double further = tc_max(fabs(part[n - 1].usual_anomaly) - USUAL_ERROR, 0);
    return copysign(tc_max(fabs(before) - 1.5 * further, 0), before) / passed;
}

/* Small fixed errors that alternate along a loop look like large ones, but none stands out. */
static double standing_out(const tc_part_health *part, int n, int j) {
    if (fabs(part[j].error) < HARMLESS_ERROR) /* and a smaller one would be no different */
        return part[j].error;
    double others = 0;
    for (int k = 0; k <= n; k++)
        others += abs(k - j) > 1 ? fabs(part[k].error) / tc_max(n - 2, 1) : 0;
    return copysign(tc_max(fabs(part[j].error) - tc_max(others - 1, 0), 0), part[j].error);
}

static void judge(tc_part_health *part, double size, double passed) {
    const double evidence = size > NAMED_ERROR    ? 1
                            : size < MENDED_ERROR ? -2
                                                  : part->offset.is_named - 1;
    tc_weigh(&part->offset, evidence * passed, NAMING_PASSAGE, NAMING_PASSAGE);
}

/* The thermometer whose reading has just moved further than any light could move it, or -1. */
static int find_jump(const tc_part_health *part, int n, const double *anomaly, double most_heat,
                     double activity) {
    int worst = 0;
    for (int j = 0; j <= n; j++) { /* a mending is looked for, so it needs less proof */
        const double own = part[j].rise - part[j ? j - 1 : 1].rise, error = part[j].error;
        if (part[j].offset.is_named > 0 && fabs(own + error) < 0.3 * fabs(error) &&
            anomaly[j] * error < -0.3 * error * error)
            return j;
    }
    for (int j = 1; j <= n; j++)
        worst = fabs(anomaly[j]) > fabs(anomaly[worst]) ? j : worst;
    const double heat = part[worst].heat;
    if (fabs(anomaly[worst]) < 0.5 * most_heat + IMPOSSIBLE_HEAT + activity ||
        (heat > -IMPOSSIBLE_HEAT && heat < most_heat + IMPOSSIBLE_HEAT))
        return -1;
    const double sign = anomaly[worst] > 0 ? 1 : -1;
    const int at =
        worst && sign * part[worst - 1].rise > sign * part[worst].rise ? worst - 1 : worst;
    return sign * part[at].rise > 2 * IMPOSSIBLE_HEAT ? at : -1;
}

void tc_find_offsets(tc_controller *c, int loop, const tc_stretches *stretches) {
    const int n = c->collectors;
    tc_loop_health *h = &c->health.loops[loop];
    const double passed = h->passed;
    tc_part_health *part = tc_parts_of(c, loop);
    double anomaly[TC_MAX_COLLECTORS + 1], news[TC_MAX_COLLECTORS + 1] = {0}, unevenness = 0;
    for (int j = 0; j <= n; j++) {
        const double per_kelvin = passed * tc_per_stretch(n, j);
        /* The estimator would learn a slow drift as fixed errors, so those count here. */
        anomaly[j] = stretches->anomaly[j] +
                     per_kelvin * (tc_learnt_error(c, loop, j) - tc_learnt_error(c, loop, j - 1));
        news[j] = anomaly[j] - per_kelvin * (part[j].error - (j ? part[j - 1].error : 0));
    }
    const int jumped = find_jump(part, n, news, stretches->clear, h->usual_activity);
    const double rate = tc_min(passed / SEEING_PASSAGE, 0.6);
    h->usual_passed += (h->usual_passed > 0 ? rate : 1) * (passed - h->usual_passed);
    if (jumped >= 0) {
        const double step = 2 * news[jumped] / (1 + passed / tc_stretch_length(n, jumped));
        part[jumped].error += step;
        part[jumped].usual_anomaly += step * h->usual_passed / tc_stretch_length(n, jumped);
        if (jumped < n)
            part[jumped + 1].usual_anomaly -=
                step * h->usual_passed / tc_stretch_length(n, jumped + 1);
    }
    for (int j = 0; jumped < 0 && j <= n; j++) {
        part[j].usual_anomaly += rate * (anomaly[j] - part[j].usual_anomaly);
        unevenness += fabs(part[j].usual_anomaly);
    }
    const double per_blur = 1 / ((n - 1) * h->usual_passed * EVEN_LIGHT);
    for (int j = 0; j <= n; j++) {
        const double own =
            fabs(part[j].usual_anomaly) + (j < n ? fabs(part[j + 1].usual_anomaly) : 0);
        const double blur = (unevenness - own) * per_blur;
        const double most = tc_max(ERROR_SPEED, 0.5 * fabs(part[j].error)) * passed;
        const double change = error_seen(part, n, j, h->usual_passed) - part[j].error;
        /* An error that is not yet named must go on being seen. */
        const int is_fading = part[j].offset.is_named == 0 && change * part[j].error < 0;
        if (jumped < 0 && passed > 0)
            part[j].error += tc_clamp(change, -most, most) / (is_fading ? 1 : 1 + blur * blur);
        /* A want of flow may look like a collector's thermometer at first. */
        if (j == n || h->slight_excess + h->slightly_over_clear < 0.5)
            judge(&part[j], fabs(standing_out(part, n, j)), passed);
    }
}

/* With no other thermometer on the loop, only a jump gives the outlet's away. */
void tc_find_outlet_jump(tc_controller *c, int loop, int own_sensor) {
    tc_loop_health *h = &c->health.loops[loop];
    tc_part_health *outlet = tc_parts_of(c, loop) + tc_collectors(&c->plant);
    if (isnan(outlet->rise))
        return;
    const double expected = h->expected + tc_min(outlet->error, 0);
    const double miss = outlet->reading - expected, sun = tc_sun_heat(c, loop);
    const double light = *tc_of_loop(c, loop, TC_CLEANLINESS) * tc_max(h->sensed, h->sensed_before);
    const double darkening =
        own_sensor ? 0.2 * light + fabs(h->sensed - h->sensed_before) : tc_max(light, h->light);
    const double moved = fabs(*tc_of_loop(c, loop, TC_LAST_FLOW) - h->command) +
                         0.5 * fabs(h->command - *tc_of_loop(c, loop, TC_FLOW_BEFORE));
    const double allowed = LEAST_JUMP + 3 * h->usual_miss + 2 * moved * fabs(h->balance.carry) +
                           sun * (miss < 0 ? darkening : tc_max(light, tc_clearest_light(c)));
    const int is_comparable = h->balance.is_known > 0 && !tc_is_heavy(c) && h->flow_doubt == 0 &&
                              h->excess == 0 &&
                              fabs(c->watch.elapsed / c->settings.period - 1) < 0.2;
    const int is_mended = fabs(outlet->rise + outlet->error) < 0.3 * fabs(outlet->error);
    if (outlet->offset.is_named > 0 && is_mended && miss * outlet->error < -LEAST_JUMP)
        outlet->error = 0;
    else if (is_comparable && fabs(miss) > allowed && fabs(outlet->rise) > 2 * LEAST_JUMP)
        outlet->error += miss;
    else
        h->usual_miss +=
            tc_rate(c, fabs(miss) > h->usual_miss ? 0.5 : 0.1) * (fabs(miss) - h->usual_miss);
    /* The heat balance has the last word on an error that was wrongly judged. */
    if (outlet->error < 0 && h->slight_excess + h->excess > 1)
        outlet->error += tc_periods(c), h->excess = h->slight_excess = 0;
    else if (outlet->error > 0 && h->excess + h->flow_doubt == 0)
        outlet->error -= 0.2 * tc_periods(c);
    if (fabs(outlet->error) < MENDED_ERROR)
        outlet->error = 0;
    outlet->offset.is_named = outlet->error != 0;
}

/* A reading that may be low is left out at once. One that may be high is heeded until it is named.
 */
void tc_leave_out_thermometers(tc_controller *c, int loop) {
    const int n = tc_collectors(&c->plant);
    const tc_part_health *part = tc_parts_of(c, loop);
    double *t = tc_temperatures(c, loop), *margin = tc_of_loop(c, loop, TC_MARGIN);
    if (c->last.sections <= 1) {
        if (part[n].error != 0 && !isnan(t[n])) {
            *tc_of_loop(c, loop, TC_READING) = t[n] -= tc_min(part[n].error, 0);
            *tc_of_loop(c, loop, TC_BELIEF) = TC_DOUBTED;
            *margin = MOST_MARGIN;
        }
        return;
    }
    for (int j = 0; j <= n; j++) {
        const int is_named = part[j].offset.is_named > 0 || tc_is_frozen(&part[j]);
        const double error = standing_out(part, n, j);
        const int is_doubted = error < -SUSPECTED_ERROR || may_be_frozen(&part[j]);
        const int is_out = is_named || is_doubted || isnan(t[j]);
        const double low = is_out ? MOST_MARGIN : 2 * (-error - HARMLESS_ERROR);
        *margin = tc_max(tc_min(low, MOST_MARGIN), *margin);
        if (is_named)
            t[j] = NAN;
        if (is_out && j < n)
            *tc_believed(c, loop, c->rows.reading + j) = NAN;
        else if (is_out)
            *tc_of_loop(c, loop, TC_BELIEF) = TC_UNSEEN;
        /* The fixed errors were learnt against a reading that has drifted. */
        for (int k = 0; part[j].offset.is_named > 0 && k < n; k++)
            if (j == n || j == k)
                *tc_believed(c, loop, c->rows.bias + k) = 0;
    }
}
