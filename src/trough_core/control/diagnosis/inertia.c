/* A plant that is far heavier than it is said to be warms and cools too slowly, just as one that is
 * short of flow cools too slowly. It must not pass for that. */
#include "control/diagnosis/parts.h"

#define MEMORY 14400.0 /* s */
#define PRIOR 1.0      /* K² of warming that the stated inertia is worth */
#define HEAVY 1.6      /* times the stated inertia */
#define HEAVY_BY_OUTLETS 1.35
#define POOR_MISS 1.3      /* K */
#define MISS_MEMORY 3600.0 /* s */

double tc_inertia(const tc_controller *c) {
    const tc_sky_health *sky = c->health.sky;
    return (sky->warming_by_gain + PRIOR) / (sky->warming_squared + PRIOR);
}

/* An outlet alone shows less of it. With its own sun sensor, it is then also badly foreseen. */
void tc_judge_inertia(tc_controller *c) {
    c->health.is_heavy = tc_inertia(c) > (c->last.sections > 1 ? HEAVY : HEAVY_BY_OUTLETS) ||
                         (c->last.sections == 0 && c->health.sky->lasting_miss > POOR_MISS);
}

/* The least-squares slope of the heat that the sound loops should have kept, by their sun sensors,
 * on the heat that their readings show. A want of flow only lowers it. */
void tc_learn_inertia(tc_controller *c) {
    tc_sky_health *sky = c->health.sky;
    double warming = 0, gain = 0, miss = 0, loops = 0;
    for (int i = 0; i < c->plant.loops; i++) {
        const tc_loop_health *h = &c->health.loops[i];
        const tc_balance *b = &h->balance;
        if (b->is_known == 0 || h->flow_doubt + h->is_tested > 0 ||
            h->dim_sensor.is_named + sky->is_sunless > 0)
            continue;
        const double light =
            0.5 * (h->sensed + h->sensed_before) * *tc_of_loop(c, i, TC_CLEANLINESS);
        loops++, miss += h->usual_miss, warming += b->warming,
            gain += light * b->sun - tc_absorbed(b) + b->warming;
    }
    if (2 * loops <= c->plant.loops)
        return;
    sky->miss_time = tc_min(sky->miss_time + c->watch.elapsed, MISS_MEMORY);
    sky->lasting_miss +=
        (miss / loops - sky->lasting_miss) * tc_min(c->watch.elapsed / sky->miss_time, 1);
    const double kept = 1 - c->watch.elapsed / MEMORY, weight = 1 / (loops * loops);
    sky->warming_squared = kept * sky->warming_squared + weight * warming * warming;
    sky->warming_by_gain = kept * sky->warming_by_gain + weight * warming * gain;
    tc_judge_inertia(c);
}
