/* The light on each stretch between two thermometers, by its own loop and the two beside it. Their
 * median is misled neither by a cloud's edge nor by one failure. */
#include "control/diagnosis/parts.h"
#include "control/readings.h"

/* Less focus than this says little of the light. */
#define LEAST_FOCUS 0.45
/* K² of slugs, below which a loop says little of its flow. */
#define SMOOTH_LOOP 20.0

static double light_on(const tc_controller *c, int loop, int j) {
    const double focus = tc_stretch_focus(c, loop, j);
    return focus > LEAST_FOCUS ? tc_parts_of(c, loop)[j].heat / focus : NAN;
}

/* Hot and cold slugs move with the true flow. With too much flow in the balance, a stretch seems
 * the brighter the steeper it is. This is the least-squares slope, apart from the loop's light. */
static void measure_lag(tc_controller *c, int loop) {
    tc_loop_health *h = &c->health.loops[loop];
    const tc_part_health *part = tc_parts_of(c, loop);
    double lit = 1e-9, heat = 0, carry = 0;
    h->lag = h->lag_weight = 0;
    for (int j = 1; j < c->collectors; j++) {
        const double focus = tc_stretch_focus(c, loop, j);
        lit += focus * focus, heat += focus * part[j].heat, carry += focus * part[j].carry;
        h->lag += part[j].heat * part[j].carry;
        h->lag_weight += part[j].carry * part[j].carry;
    }
    h->lag -= heat * carry / lit;
    h->lag_weight += SMOOTH_LOOP * tc_periods(c) * tc_periods(c) - carry * carry / lit;
}

void tc_measure_stretches(tc_controller *c, int loop) {
    const int count = c->collectors + 1;
    tc_loop_health *h = &c->health.loops[loop];
    tc_part_health *part = tc_parts_of(c, loop);
    h->passed = h->flow * tc_passage(c);
    for (int j = 0; j < count; j++)
        part[j].heat += h->flow * part[j].carry;
    h->stretches_known *= h->passed < TC_MOST_PASSED;
    if (h->stretches_known == 0)
        return;
    measure_lag(c, loop);
    double light[TC_MAX_COLLECTORS + 1], rise = 0, heat = 0, focus = 0;
    const double each = 1.0 / count;
    int lit = 0;
    for (int j = 0; j < count; j++) {
        lit += !isnan(light[lit] = light_on(c, loop, j));
        rise += part[j].rise * each, heat += part[j].heat, focus += tc_stretch_focus(c, loop, j);
    }
    h->is_lit = 3 * lit >= 2 * count;
    h->even_heat = tc_max(h->is_lit > 0 ? tc_median(light, lit) : heat / tc_max(focus, 1), 0);
    h->usual_activity = tc_max(h->activity, 0.6 * h->usual_activity);
    h->activity = h->unevenness = 0;
    for (int j = 0; j < count; j++) {
        h->activity += (fabs(part[j].rise - rise) + 0.3 * fabs(rise)) * each;
        h->unevenness += fabs(part[j].heat - h->even_heat * tc_stretch_focus(c, loop, j)) * each;
    }
}

static int is_witness(const tc_controller *c, int loop) {
    const tc_loop_health *h = &c->health.loops[loop];
    return h->stretches_known > 0 && h->is_lit > 0 && h->flow_doubt + h->is_tested == 0;
}

tc_stretches tc_light_stretches(const tc_controller *c, int loop) {
    const int n = c->collectors;
    const tc_loop_health *h = &c->health.loops[loop];
    const double cleanliness =
        *tc_of_loop(c, loop, TC_CLEANLINESS) + 2 * tc_cleanliness_doubt(c, loop);
    tc_stretches s = {
        .clear = tc_max(tc_sun_heat(c, loop) * tc_clearest_light(c) * cleanliness, h->even_heat)};
    const double own = h->even_heat;
    int beside[2];
    const int count = h->is_lit > 0 ? tc_find_neighbours(c, loop, is_witness, 2, beside) : 0;
    for (int j = 0; j <= n; j++) {
        double theirs[2] = {NAN, NAN};
        /* Only the pattern along a neighbour counts, since its dirt and its flow are its own. */
        for (int k = 0; count == 2 && k < 2; k++)
            theirs[k] = light_on(c, beside[k], j) + own - c->health.loops[beside[k]].even_heat;
        const double low = tc_min(theirs[0], theirs[1]), high = tc_max(theirs[0], theirs[1]);
        const int told = !isnan(theirs[0] + theirs[1]);
        s.light[j] = told ? tc_clamp(tc_clamp(own, low, high), 0, s.clear) : own;
        s.brightest[j] = told ? tc_clamp(tc_max(own, high), 0, s.clear) : s.clear;
        s.anomaly[j] = tc_parts_of(c, loop)[j].heat - s.light[j] * tc_stretch_focus(c, loop, j);
    }
    return s;
}
