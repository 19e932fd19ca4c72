/* The diagnosis's parts, each with a file of its own. */
#ifndef TC_DIAGNOSIS_PARTS_H
#define TC_DIAGNOSIS_PARTS_H

#include <math.h>

#include "control/controller.h"
#include "control/estimator.h"

/* Collectors in a period, beyond which whole slugs slip between the readings. */
#define TC_MOST_PASSED 1.3
/* Share of the loops that fail together for one cause. */
#define TC_TOGETHER 0.6
#define TC_LEAST_DEFOCUS 0.15 /* that an order must be, to be checked */
#define TC_SUSPECTED_HEAT 4.0 /* K that a collector failed to dump, for it to be tested */
#define TC_FROZEN_MISS 5.0    /* K */
#define TC_FROZEN_STEPS 4

/* The light that the field's sound loops and sun sensors have now. */
typedef struct tc_survey {
    double brightest[2], darkest[2]; /* the first and the second, so that a loop can be left out */
    int brightest_loop, darkest_loop, count;
    double mean, gap; /* and the usual difference between neighbours */
    double sensed_most, sensed_mean;
    double usual; /* the loops' mean cleanliness */
    int has_own_sensors;
} tc_survey;

typedef struct tc_light_range {
    double least, likely, most;
    int is_near; /* whether its witnesses are */
} tc_light_range;

/* Heat of a loop's stretches in focus: the likeliest, the most, and that of a clear sky. */
typedef struct tc_stretches {
    double light[TC_MAX_COLLECTORS + 1], brightest[TC_MAX_COLLECTORS + 1], clear;
    double anomaly[TC_MAX_COLLECTORS + 1]; /* absorbed, beyond what the likeliest light gave */
} tc_stretches;

static inline double tc_absorbed(const tc_balance *b) { return b->kept + b->flow * b->carry; }

static inline int tc_is_metered(const tc_controller *c, int loop) {
    return !isnan(c->watch.flow[loop]);
}

static inline int tc_is_late(const tc_controller *c) { return c->health.sky->late.is_named > 0; }

/* The order that a collector should have obeyed since the last readings. */
static inline double tc_due(const tc_controller *c, const tc_part_health *part) {
    return tc_is_late(c) ? part->ordered_before : part->ordered;
}

static inline int tc_is_in_charge(const tc_controller *c) {
    return !c->watch.advising && c->health.sky->overruled == 0;
}

static inline double *tc_of_loop(const tc_controller *c, int loop, tc_field field) {
    return tc_value(&c->loops, loop, field, 0);
}

static inline tc_part_health *tc_parts_of(const tc_controller *c, int loop) {
    return c->health.parts + loop * tc_thermometers(&c->plant);
}

static inline double tc_periods(const tc_controller *c) {
    return c->watch.elapsed / TC_USUAL_PERIOD;
}

/* The share of the way that a filter goes in this step, if it goes `rate` in a usual period. */
static inline double tc_rate(const tc_controller *c, double rate) {
    return tc_min(rate * tc_periods(c), 1);
}

/* Of the stretch that leads to thermometer j, in collectors. The first and the last are halves. */
static inline double tc_stretch_length(int collectors, int j) {
    return j == 0 || j == collectors ? 0.5 : 1;
}

static inline double tc_per_stretch(int collectors, int j) {
    return j == 0 || j == collectors ? 2 : 1;
}

/* Heat that a whole light gave a metre in focus since the last step. */
static inline double tc_sun_heat(const tc_controller *c, int loop) {
    return *tc_of_loop(c, loop, TC_FULL_SUN) * c->watch.elapsed * c->health.per_joule;
}

/* Collectors that heat has passed since then at full flow. */
static inline double tc_passage(const tc_controller *c) {
    return c->tracked.turnover * c->health.oil_capacity * c->watch.elapsed * c->health.per_joule *
           c->collectors;
}

static inline double tc_stretch_focus(const tc_controller *c, int loop, int j) {
    return 0.5 * (*tc_focus(c, loop, j ? j - 1 : 0) + *tc_focus(c, loop, j - (j == c->collectors)));
}

/* That the estimator allows for in thermometer j. The inlet's and the outlet's have none. */
static inline double tc_learnt_error(const tc_controller *c, int loop, int j) {
    return j >= 0 && j < c->collectors ? *tc_believed(c, loop, c->rows.bias + j) : 0;
}

/* Standard deviation of a loop's cleanliness over its share of the flow. */
static inline double tc_cleanliness_doubt(const tc_controller *c, int loop) {
    const double *single = tc_believed(c, loop, c->rows.singles);
    const int width = c->loops.width;
    return sqrt(fabs(*tc_of_loop(c, loop, TC_CLEANLINESS_VARIANCE) +
                     single[TC_SHARE_VARIANCE * width] -
                     2 * single[TC_SHARE_BY_CLEANLINESS * width]));
}

static inline int tc_stays_in_focus(const tc_part_health *part) {
    return part->undumped.evidence >= TC_SUSPECTED_HEAT || part->undumped.is_named > 0 ||
           (part->disobedient.evidence > 0 &&
            part->seen_defocus < part->ordered - TC_LEAST_DEFOCUS);
}

static inline int tc_is_frozen(const tc_part_health *part) {
    return part->missed >= TC_FROZEN_MISS && part->repeats >= TC_FROZEN_STEPS;
}

/* balance.c */
void tc_find_capacities(tc_controller *c);

/* Since the last step, as ordered or as measured. */
double tc_mean_flow(const tc_controller *c, int loop);
/* Gives each stretch its carry, and its heat as if there were no flow. False if any is unknown. */
int tc_balance_stretches(tc_controller *c, int loop);
void tc_balance_loop(tc_controller *c, int loop);

/* inertia.c: the true one over the stated. In a heavy plant only plain signs count. */
void tc_learn_inertia(tc_controller *c);
void tc_judge_inertia(tc_controller *c);
double tc_inertia(const tc_controller *c);
static inline int tc_is_heavy(const tc_controller *c) { return c->health.is_heavy; }

/* stretches.c */
void tc_measure_stretches(tc_controller *c, int loop);
tc_stretches tc_light_stretches(const tc_controller *c, int loop);

/* thermometers.c */
/* Returns whether any may be. */
int tc_find_frozen(tc_controller *c, int loop);
void tc_find_offsets(tc_controller *c, int loop, const tc_stretches *stretches);
void tc_find_outlet_jump(tc_controller *c, int loop, int own_sensor);
void tc_leave_out_thermometers(tc_controller *c, int loop);

/* collectors.c */
void tc_find_stuck_collectors(tc_controller *c, int loop, const tc_stretches *stretches);
void tc_find_disobedience(tc_controller *c, const tc_measurement *m, int loop);

/* sky.c */
double tc_clearest_light(const tc_controller *c);
tc_survey tc_survey_light(tc_controller *c, const tc_measurement *m);
void tc_judge_sun_sensors(tc_controller *c, const tc_measurement *m, const tc_survey *light);
void tc_leave_out_sun_sensors(tc_controller *c, const tc_measurement *m);

/* signs.c */
/* The nearest loops by number that count, up to `most` and three away. Returns how many. */
int tc_find_neighbours(const tc_controller *c, int loop, int (*counts)(const tc_controller *, int),
                       int most, int *found);
tc_light_range tc_light_beside(const tc_controller *c, int loop, const tc_survey *light);
void tc_compare_neighbours(const tc_controller *c, tc_survey *light);
/* Of the mean activity of some loops, whose uneven heat a flow would have moved along. */
int tc_has_fallen_quiet(const tc_controller *c, double activity, double expected, double unevenness,
                        double loops);
void tc_add_up_signs(tc_controller *c, int loop, const tc_survey *light);

/* lateness.c, meters.c and flows.c */
void tc_judge_lateness(tc_controller *c);
void tc_judge_meters(tc_controller *c);
void tc_judge_flows(tc_controller *c, const tc_survey *light);

#endif
