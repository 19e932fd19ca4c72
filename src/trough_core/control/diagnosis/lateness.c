/* Readings or orders that come a period late. The heat along the loops then fits the orders before
 * the last better than the last. */
#include "control/diagnosis/parts.h"

/* K by which the older orders fit better, summed over the stretches of the mean loop. */
#define CHANCE_GAIN 0.05
#define MOST_GAIN 3.0
#define NAMED_GAIN 4.0
/* The metal makes any order act a little late, so they must fit this many times better. */
#define BETTER_FIT 1.2

/* How far the stretches are from having had one light, with this flow and these orders. */
static double misfit(const tc_controller *c, int loop, double flow, int is_late) {
    const int n = c->collectors;
    const tc_part_health *part = tc_parts_of(c, loop);
    double focus[TC_MAX_COLLECTORS + 1] = {0}, heat = 0, lit = 1e-9, sum = 0;
    if (c->health.loops[loop].stretches_known == 0)
        return 0;
    for (int j = 0; j <= n; j++) {
        const tc_part_health *a = &part[j ? j - 1 : 0], *b = &part[j - (j == n)];
        focus[j] =
            1 - 0.5 * (is_late ? a->ordered_before + b->ordered_before : a->ordered + b->ordered);
        heat += part[j].heat + flow * part[j].carry, lit += focus[j];
    }
    const double light = tc_clamp(heat / lit, 0, tc_sun_heat(c, loop) * tc_clearest_light(c));
    for (int j = 0; j <= n; j++)
        sum += fabs(part[j].heat + flow * part[j].carry - light * focus[j]);
    return sum;
}

void tc_judge_lateness(tc_controller *c) {
    double gain = 0, loops = 0;
    for (int i = 0; c->last.sections > 1 && tc_is_in_charge(c) && i < c->plant.loops; i++) {
        const tc_loop_health *h = &c->health.loops[i];
        if (h->is_tracked == 0 || h->flow_doubt + h->is_tested + h->over_clear + h->lagging > 0)
            continue;
        const double flow = tc_mean_flow(c, i);
        /* No one loop may decide it, since its own failure could look the same. */
        gain += tc_clamp(misfit(c, i, flow, 0) -
                             (tc_is_late(c) ? 1 : BETTER_FIT) *
                                 misfit(c, i, tc_is_metered(c, i) ? flow : h->flow_before, 1),
                         -2 * MOST_GAIN, 2 * MOST_GAIN);
        loops++;
    }
    gain = tc_is_heavy(c) ? -MOST_GAIN : tc_clamp(gain / (loops + 3), -MOST_GAIN, MOST_GAIN);
    tc_weigh(&c->health.sky->late, gain - CHANCE_GAIN * tc_periods(c), NAMED_GAIN, 2 * NAMED_GAIN);
}
