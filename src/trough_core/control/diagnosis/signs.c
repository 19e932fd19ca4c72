/* Signs that a loop's flow is not the one ordered: heat that its light cannot explain, or oil that
 * has gone still. */
#include "control/diagnosis/parts.h"

/* Shares by which the light may pass the field's brightest, and its neighbours'. */
#define LIGHT_ERROR 0.1
#define SLIGHT_ERROR 0.015
#define BRIGHTEST_LIGHT 1.15
#define MOVING_SLUGS 0.6 /* K */
#define CHANCE_LAG 0.12
#define MOST_HEAT 40.0 /* K that is held against a loop */

static int is_witness(const tc_controller *c, int loop) {
    const tc_loop_health *h = &c->health.loops[loop];
    return h->has_light > 0 && h->flow_doubt == 0;
}

int tc_find_neighbours(const tc_controller *c, int loop, int (*counts)(const tc_controller *, int),
                       int most, int *found) {
    int count = 0;
    for (int step = 1; step <= 6 && count < most; step++) {
        const int other = loop + (step % 2 ? -(step + 1) : step) / 2;
        if (other >= 0 && other < c->plant.loops && counts(c, other))
            found[count++] = other;
    }
    return count;
}

tc_light_range tc_light_beside(const tc_controller *c, int loop, const tc_survey *s) {
    const tc_loop_health *h = &c->health.loops[loop];
    int beside[4];
    const int count = tc_find_neighbours(c, loop, is_witness, 4, beside);
    const double least = tc_min(h->sensed, h->sensed_before),
                 most = tc_max(h->sensed, h->sensed_before);
    /* Its own sun sensor is the best witness. One elsewhere serves for want of any other. */
    if ((s->has_own_sensors && h->dim_sensor.evidence == 0) || !count)
        return (tc_light_range){least, 0.5 * (least + most), most, s->has_own_sensors};
    tc_light_range light = {INFINITY, 0, 0, count > 1};
    for (int k = 0; k < count; k++) {
        const double theirs = c->health.loops[beside[k]].light;
        light.least = tc_min(theirs, light.least), light.most = tc_max(theirs, light.most);
        light.likely += k < 2 ? theirs / (count > 1 ? 2 : 1) : 0;
    }
    return light;
}

/* How far loops are from their neighbours just now. It is large if they are none, or if the model
 * or the timing of the readings is poor. */
void tc_compare_neighbours(const tc_controller *c, tc_survey *s) {
    double sum = 0, largest[3] = {0}, count = 0;
    for (int i = 1; i < c->plant.loops; i++) {
        if (!is_witness(c, i - 1) || !is_witness(c, i))
            continue;
        double gap = fabs(c->health.loops[i].light - c->health.loops[i - 1].light);
        sum += gap, count++;
        for (int k = 0; k < 3; k++) {
            const double less = tc_min(gap, largest[k]);
            largest[k] = tc_max(gap, largest[k]), gap = less;
        }
    }
    /* One failure makes two gaps, and the end of a row a third. */
    s->gap = count > 3 ? (sum - largest[0] - largest[1] - largest[2]) / (count - 3) : largest[2];
}

static void add(double *sum, double heat) { *sum = tc_min(tc_max(*sum + heat, 0), MOST_HEAT); }

/* Against bounds that hold under any sky, wherever the loops stand. */
static void add_up_plain_signs(tc_controller *c, int loop, const tc_survey *s) {
    tc_loop_health *h = &c->health.loops[loop];
    const tc_balance *b = &h->balance;
    /* Mirrors may have been washed, and a slow failure must not pass for clean ones. */
    const double cleanest =
        tc_clamp(*tc_of_loop(c, loop, TC_CLEANLINESS), 1, 1.1 * tc_max(s->usual, 1));
    const double sun = b->sun * (cleanest + LIGHT_ERROR + 2.5 * tc_cleanliness_doubt(c, loop));
    const double heat =
        tc_absorbed(b) - b->slack - (1 - b->focus) * LIGHT_ERROR * fabs(b->flow * b->carry);
    const double brightest = tc_min(s->brightest[s->brightest_loop == loop], BRIGHTEST_LIGHT);
    add(&h->excess, heat - tc_max(brightest, s->sensed_most) * sun);
    add(&h->over_clear, heat - tc_clearest_light(c) * sun);
}

static void add_up_slight_signs(tc_controller *c, int loop, const tc_survey *s) {
    tc_loop_health *h = &c->health.loops[loop];
    const tc_balance *b = &h->balance;
    const tc_light_range light = tc_light_beside(c, loop, s);
    if (h->rest > 0 || h->has_light == 0 || !light.is_near) {
        h->slight_excess = h->slightly_over_clear = h->lack = 0;
        return;
    }
    const double sun = b->sun * *tc_of_loop(c, loop, TC_CLEANLINESS), heat = tc_absorbed(b);
    const double error = SLIGHT_ERROR + 2 * tc_cleanliness_doubt(c, loop);
    const double slack =
        (s->has_own_sensors ? b->slack : 2 * s->gap * sun) + 2 * h->usual_gap * sun;
    const double over = heat - light.most * sun, under = light.least * sun - heat;
    add(&h->slight_excess, over - error * light.most * sun - slack);
    /* To an outlet alone, a shadow on one loop looks the same. */
    if (c->last.sections > 1 || s->has_own_sensors)
        add(&h->lack, under - 4 * error * light.least * sun - slack);
    add(&h->slightly_over_clear,
        heat - tc_clearest_light(c) * (1 + error + h->wobble) * sun - 0.5 * b->slack);
    h->usual_gap += tc_rate(c, 0.03) * (tc_clamp(tc_max(over, under) / sun, 0, 0.1) - h->usual_gap);
}

static int has_stretches(const tc_controller *c, int loop) {
    return c->health.loops[loop].stretches_known > 0;
}

/* Still oil takes little heat from its tube at first, so its thermometers merely fall quiet. */
static int is_still(const tc_controller *c, int loop) {
    const tc_loop_health *h = &c->health.loops[loop];
    int beside[2];
    if (h->rest > 0 || !has_stretches(c, loop) ||
        tc_find_neighbours(c, loop, has_stretches, 2, beside) < 2)
        return 0;
    const double theirs =
        tc_min(c->health.loops[beside[0]].activity, c->health.loops[beside[1]].activity);
    return tc_has_fallen_quiet(c, h->activity, theirs, h->unevenness, 1);
}

int tc_has_fallen_quiet(const tc_controller *c, double activity, double expected, double unevenness,
                        double loops) {
    const double noise = 1.1 * c->settings.sensor_noise + 0.05, chance = 1 + 1 / sqrt(loops);
    return activity > 0 && activity < chance * noise + 0.1 * expected &&
           expected > 2 * chance * tc_max(activity, noise) && unevenness > chance * activity;
}

/* Uneven light makes its neighbours' slugs seem as slow as its own. */
static void add_up_lag(tc_controller *c, int loop) {
    tc_loop_health *h = &c->health.loops[loop];
    int beside[2];
    if (h->rest > 0 || !has_stretches(c, loop) ||
        tc_find_neighbours(c, loop, has_stretches, 2, beside) < 2) {
        h->own_lagging = h->own_leading = 0;
        return;
    }
    const tc_loop_health *a = &c->health.loops[beside[0]], *b = &c->health.loops[beside[1]];
    const double own = h->lag / h->lag_weight, one = a->lag / a->lag_weight,
                 other = b->lag / b->lag_weight;
    /* A pattern that stands still is the light's, or the thermometers'. */
    if (tc_min(a->usual_activity, b->usual_activity) < MOVING_SLUGS) {
        h->own_lagging = h->own_leading = 0;
        return;
    }
    add(&h->own_lagging, (own - tc_max(tc_max(one, other), 0) - CHANCE_LAG) * tc_periods(c));
    add(&h->own_leading, (tc_min(tc_min(one, other), 0) - own - CHANCE_LAG) * tc_periods(c));
}

void tc_add_up_signs(tc_controller *c, int loop, const tc_survey *s) {
    add_up_plain_signs(c, loop, s);
    add_up_slight_signs(c, loop, s);
    add_up_lag(c, loop);
    c->health.loops[loop].is_still = is_still(c, loop);
}
