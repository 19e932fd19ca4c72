/* What the diagnosis keeps of the field. All doubles, to be saved alike, and zero at the start.
 *
 * Heat is counted in the kelvins by which it would warm the oil and its tube. Light is counted as
 * in the estimator, and flows in units of flow_max. */
#ifndef TC_HEALTH_H
#define TC_HEALTH_H

#include "model/model.h"

/* Enough evidence names a failure, which then stands until all the evidence has gone. */
typedef struct tc_verdict {
    double evidence, is_named;
} tc_verdict;

static inline void tc_weigh(tc_verdict *v, double evidence, double enough, double most) {
    v->evidence = tc_min(tc_max(v->evidence + evidence, 0), most); /* NaN starts afresh */
    v->is_named = v->evidence >= enough || (v->is_named > 0 && v->evidence > 0);
}

/* A thermometer, the stretch of tube that leads up to it, and the collector that it is on. */
typedef struct tc_part_health {
    double reading, is_known, rise;
    double heat, usual_anomaly; /* that the stretch absorbed; and lately, beyond the loop's light */
    double carry;           /* the part of that heat which a whole flow would have carried off */
    double error;           /* of the reading, K */
    double missed, repeats; /* K by which its neighbours moved, and steps, while it did not */
    tc_verdict offset;
    double ordered, ordered_before, seen_defocus; /* the collector's defocus */
    tc_verdict undumped, dark, disobedient;
} tc_part_health;

/* A loop's heat balance over the last period. With flow u, it absorbed `kept + u * carry`. */
typedef struct tc_balance {
    double is_known;
    double warming;
    double kept;  /* in the tube, or lost from it */
    double carry; /* off, by a whole flow */
    double sun;   /* that a whole light would have brought, with the focus that it had */
    double slack; /* for what the model may have wrong */
    double flow, focus;
} tc_balance;

/* How a loop's flow is being tested: with its mirrors turned away, and perhaps its valve at one
 * end.
 */
enum { TC_IN_SHADE = 1, TC_WIDE_OPEN, TC_NEARLY_SHUT };

typedef struct tc_loop_health {
    tc_balance balance;
    double is_tracked, stored, carrying; /* at the last step, J/m */
    /* Its light. */
    double light, has_light;      /* by the balance, for mirrors as clean as thought */
    double change, wobble;        /* of that light: the last, and the usual */
    double usual_gap;             /* by which it lies outside its neighbours' */
    double sensed, sensed_before; /* by its sun sensor */
    tc_verdict dim_sensor;
    /* Its thermometers. */
    double expected, usual_miss;     /* the outlet, as the last step foresaw it */
    double stretches_known, is_lit;  /* whether most are enough in focus to show their light */
    double passed, usual_passed;     /* collectors that the oil passed in a period */
    double even_heat, unevenness;    /* the stretches' median, and their mean distance from it */
    double activity, usual_activity; /* how far the readings moved, K */
    double lag, lag_weight; /* their ratio is the flow by which its slugs move too slowly */
    /* Signs: heat beyond the field's brightest light, a clear sky's, and its neighbours'. */
    double excess, over_clear, slightly_over_clear, slight_excess, lack, is_still;
    double own_lagging, own_leading; /* of its slugs, beside its neighbours' */
    double lagging, leading;         /* of the slugs in its whole group */
    /* Its flow. */
    double command, metered; /* at the last step */
    double flow,
        flow_before;     /* as it should have been since then, and as ordered a period earlier */
    double valve;        /* where its stroke has let it get to */
    tc_verdict unheeded; /* orders, by the meter */
    double is_tested, tests_failed, tests_blunt, rest, patience;
    double flow_doubt, true_flow, may_be_defocus, fails_together;
    double trial_flow, mending; /* the order of a failed valve, and s for which it has followed */
} tc_loop_health;

typedef struct tc_sky_health {
    double clear, clear_age; /* the light of a sky without cloud, and s since it was seen */
    double sensed[TC_MAX_PYRHELIOMETERS];
    tc_verdict dim[TC_MAX_PYRHELIOMETERS];
    double peak;                             /* the loops' brightest steady light of late */
    double t_in;                             /* at the last step */
    double is_sunless;                       /* whether no pyrheliometer was left to believe */
    double warming_squared, warming_by_gain; /* fading sums, for the true inertia */
    double lasting_miss, miss_time; /* of the outlets' predictions, K; and the s that it rests on */
    tc_verdict late;
    double pump_doubt; /* s for which loops that are still short of flow are put down to the pump */
    double overruled;  /* s for which another controller is taken to be in charge */
} tc_sky_health;

typedef struct tc_health {
    tc_sky_health *sky; /* the start of one block, of `count` doubles */
    tc_loop_health *loops;
    tc_part_health *parts; /* loops × (collectors + 1), ending with the outlet's */
    size_t count;
    int is_heavy;
    double oil_capacity, per_joule; /* of a metre: J/K of its oil, and K/J with its metal */
} tc_health;

#endif
