/* Keeps each loop's checked readings, and puts any controller's decision through the last guard. */
#ifndef TC_WATCH_H
#define TC_WATCH_H

#include "control/guard.h"
#include "model/arena.h"
#include "model/model.h"

/* Kelvins over the limit from which a step says so. */
#define TC_TOLD_EXCESS 1.0

typedef struct tc_watch {
    /* Of this step, with NaN for what is missing or wrong. */
    double *t;      /* loops × (collectors + 1), ending with the outlet */
    double *flow;   /* as measured, in units of flow_max */
    double elapsed; /* since the last readings, or 0 if they are too old to compare with */
    double hottest; /* read, or expected at an outlet */
    double added;   /* the most defocus that was forced on the plan */
    int advising;
    /* Between steps: the last good `t`, and then the guard's memory. */
    double *kept;
    size_t kept_count;
} tc_watch;

void tc_watch_carve(tc_watch *watch, tc_arena *arena, const tc_plant *plant);

/* Follows tc_take_readings. */
void tc_start_watch(tc_controller *controller, const tc_measurement *measurement, double elapsed);

/* Guards a loop that is to get this flow. It has a `defocus` for each of its collectors. */
void tc_guard_loop(tc_controller *controller, int loop, double flow, double *defocus);

/* The same for every loop's plan. */
void tc_guard_plans(tc_controller *controller);

/* What to say of a step that would otherwise end in `status`. */
tc_status tc_watched_status(const tc_controller *controller, tc_status status);

/* For a controller that follows rules of its own, and needs only the checks, the modes and the
 * guard. The first fills in the faults and the mode. The second takes m³/s, and loops × collectors
 * of defocus. */
void tc_check_for_rules(tc_controller *controller, const tc_measurement *measurement,
                        tc_decision *decision);
tc_status tc_guard_rules(tc_controller *controller, const double *flow, double *defocus);

#endif
