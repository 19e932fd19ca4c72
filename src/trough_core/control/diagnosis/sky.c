/* The light that the loops bear witness to, and sun sensors that read less than that. */
#include "control/diagnosis/parts.h"
#include "control/readings.h"

#define BRIGHTEST_SKY (TC_BRIGHTEST_SUN / TC_CLEAR_SKY)
#define BRIGHTENING 1e-4   /* of a clear sky, each second that it is not seen */
#define CLEAR_MEMORY 900.0 /* s */
#define PEAK_MEMORY 6000.0 /* s */
#define MOST_DIRT 0.9
#define STEADY_LIGHT 0.04
#define DIMMEST_CLEAR_SKY 0.4
#define LEAST_SUN_HEAT 2.0 /* K in a usual period, for a loop to tell its light */
/* A sensor reads low when the light is this many times its reading, and this much more. */
#define LOW_RATIO 1.12
#define LOW_LIGHT 0.05
#define LOW_TIME 240.0 /* s */
/* Worth of a second in which it is below the field's mean, but not below its darkest loop. */
#define WEAK_EVIDENCE 0.15

double tc_clearest_light(const tc_controller *c) {
    const tc_sky_health *sky = c->health.sky;
    return sky->clear > 0 ? tc_min(sky->clear + BRIGHTENING * sky->clear_age,
                                   tc_max(BRIGHTEST_SKY, sky->clear))
                          : BRIGHTEST_SKY;
}

static void rank(double value, int loop, double *best, int *best_loop, double sign) {
    if (sign * value > sign * best[0])
        best[1] = best[0], best[0] = value, *best_loop = loop;
    else if (sign * value > sign * best[1])
        best[1] = value;
}

static void find_light(tc_controller *c, int loop) {
    tc_loop_health *h = &c->health.loops[loop];
    const tc_balance *b = &h->balance;
    const double had_light = h->has_light;
    h->has_light = b->is_known > 0 && b->focus > 0.5 && b->sun > LEAST_SUN_HEAT * tc_periods(c);
    if (h->has_light == 0)
        return;
    const double light =
        (b->kept + b->flow * b->carry) / (b->sun * *tc_of_loop(c, loop, TC_CLEANLINESS));
    /* The wobble lags a step, so that a failure does not excuse itself. */
    h->wobble += tc_rate(c, h->change > h->wobble ? 0.3 : 0.15) * (h->change - h->wobble);
    h->change = had_light > 0 ? tc_rate(c, 1) * fabs(light - h->light) : 0.3;
    h->light += (had_light > 0 ? tc_rate(c, 1) : 1) * (light - h->light);
}

/* A long shadow may have passed for dirt, which would now make the light seem too bright. */
static double witnessed_light(const tc_controller *c, int loop) {
    return c->health.loops[loop].light *
           tc_min(*tc_of_loop(c, loop, TC_CLEANLINESS) / MOST_DIRT, 1);
}

static void learn_clear_sky(tc_controller *c, const tc_survey *s) {
    tc_sky_health *sky = c->health.sky;
    const double sensed = s->sensed_most;
    sky->clear_age += c->watch.elapsed;
    const int is_even = s->count && s->brightest[0] < 1.15 * sensed && s->darkest[0] > 0.8 * sensed;
    const int is_due = sky->clear == 0 || sky->clear_age > CLEAR_MEMORY;
    if (sky->clear > 0 && sensed >= 0.99 * sky->clear)
        sky->clear = sensed, sky->clear_age = 0;
    else if (is_due && sensed > (is_even ? DIMMEST_CLEAR_SKY : 2 * DIMMEST_CLEAR_SKY))
        sky->clear = sensed, sky->clear_age = 0;
}

tc_survey tc_survey_light(tc_controller *c, const tc_measurement *m) {
    tc_survey s = {.darkest = {INFINITY, INFINITY}, .has_own_sensors = !m->pyrheliometers};
    double steady[2] = {0}, *peak = &c->health.sky->peak;
    int steadiest;
    for (int i = 0; i < c->plant.loops; i++) {
        const tc_loop_health *h = &c->health.loops[i];
        find_light(c, i);
        s.usual += *tc_of_loop(c, i, TC_CLEANLINESS) / c->plant.loops;
        s.sensed_mean += h->sensed / c->plant.loops;
        s.sensed_most = tc_max(tc_max(h->sensed, h->sensed_before), s.sensed_most);

        if (h->has_light == 0 || h->flow_doubt > 0)
            continue;
        rank(h->light, i, s.brightest, &s.brightest_loop, 1);
        const double light = witnessed_light(c, i);
        rank(light, i, s.darkest, &s.darkest_loop, -1);
        s.mean += light, s.count++;
        if (h->change < STEADY_LIGHT && h->wobble < 3 * STEADY_LIGHT)
            rank(light, i, steady, &steadiest, 1);
    }
    for (int p = 0; m->pyrheliometers && p < m->pyrheliometer_count; p++)
        s.sensed_most = tc_max(c->health.sky->sensed[p], s.sensed_most);
    s.mean /= tc_max(s.count, 1);
    const double fading = *peak * (1 - c->watch.elapsed / PEAK_MEMORY);
    *peak = tc_min(tc_max(steady[s.count > 4], fading), tc_max(BRIGHTEST_SKY, s.sensed_most));
    tc_compare_neighbours(c, &s);
    learn_clear_sky(c, &s);
    return s;
}

/* The light about the sensor is at `least` this, is likely `mean`, and has lately reached `peak`.
 */
static void judge(const tc_controller *c, tc_verdict *dim, double reading, double least,
                  double mean, double peak) {
    const double highest = LOW_RATIO * reading + LOW_LIGHT;
    const int is_named = dim->is_named > 0, is_sunlit = reading > 0.6 * peak;
    /* More light than a clear sky has is a want of flow, and no fault of the sensor's. */
    const double evidence = reading > 0.9 * tc_min(peak, tc_clearest_light(c)) ? -2
                            : least > highest                                  ? 1
                            : mean > highest        ? (is_sunlit ? 3 : 1) * WEAK_EVIDENCE
                            : is_named || is_sunlit ? 0
                                                    : -WEAK_EVIDENCE;
    if (peak > 3 * LOW_LIGHT)
        tc_weigh(dim, evidence * c->watch.elapsed, LOW_TIME, LOW_TIME);
}

void tc_judge_sun_sensors(tc_controller *c, const tc_measurement *m, const tc_survey *s) {
    tc_sky_health *sky = c->health.sky;
    for (int p = 0; m->pyrheliometers && p < m->pyrheliometer_count; p++) {
        const double dni = m->pyrheliometers[p], before = sky->sensed[p];
        if (!(dni >= TC_LEAST_DNI && dni <= TC_MOST_DNI))
            continue;
        sky->sensed[p] = dni / TC_CLEAR_SKY;
        if (s->count)
            judge(c, &sky->dim[p], tc_max(sky->sensed[p], before), s->darkest[s->count > 8],
                  s->mean,
                  s->darkest[0] > 0.85 * s->brightest[0] ? s->mean : tc_max(sky->peak, s->mean));
    }
    for (int i = 0; !m->pyrheliometers && i < c->plant.loops; i++) {
        tc_loop_health *h = &c->health.loops[i];
        /* One loop is a poor witness. */
        const double light = witnessed_light(c, i) * (1 - 2 * tc_cleanliness_doubt(c, i)) -
                             h->wobble - h->balance.slack / tc_max(h->balance.sun, 1e-9);
        if (h->has_light > 0 && h->flow_doubt == 0)
            judge(c, &h->dim_sensor, tc_max(h->sensed, h->sensed_before), light, light, light);
    }
}

/* A clear sky stands in, which asks for ample flow. Nothing is learnt from it. */
void tc_leave_out_sun_sensors(tc_controller *c, const tc_measurement *m) {
    tc_sky_health *sky = c->health.sky;
    int is_sunless = m->pyrheliometers != NULL;
    for (int p = 0; is_sunless && p < m->pyrheliometer_count; p++)
        is_sunless = sky->dim[p].is_named > 0;
    for (int i = 0; i < c->plant.loops; i++) {
        tc_loop_health *h = &c->health.loops[i];
        double *dni = tc_of_loop(c, i, TC_DNI), *belief = tc_of_loop(c, i, TC_BELIEF);
        h->sensed_before = h->sensed;
        h->sensed = tc_max(*dni, 0) / TC_CLEAR_SKY;
        if (m->pyrheliometers)
            h->dim_sensor = (tc_verdict){0};
        if (is_sunless || h->dim_sensor.is_named > 0) {
            *dni = TC_CLEAR_SKY * (sky->clear > 0 ? sky->clear : 1);
            *tc_of_loop(c, i, TC_SUN) = tc_absorbed_per_dni(c, i) * *dni;
        }
        if (is_sunless || h->dim_sensor.evidence > 0)
            *belief = tc_min(*belief, TC_DOUBTED);
        if (is_sunless != (sky->is_sunless > 0)) /* which is no change of the light */
            *tc_believed(c, i, c->rows.singles + TC_SENSED_LIGHT) = tc_max(*dni, 0) / TC_CLEAR_SKY;
    }
    sky->is_sunless = is_sunless;
}
