/* The controller's insides, for the library and its Python binding. */
#ifndef TC_CONTROLLER_H
#define TC_CONTROLLER_H

#include "aladin.h"

#define TC_BRIGHTEST_SUN 1100.0
#define TC_MOST_DNI 1600.0
#define TC_COLDEST (-60.0)

/* Fading sums of products of the sun's last change, its forecast one, and the one that came. */
typedef struct tc_outlook {
    double trend_trend, trend_told, told_told, trend_change, told_change;
} tc_outlook;

/* After more periods than this without readings, the states are guessed afresh. */
#define TC_LONGEST_GAP 4
#define TC_OUTLET_UNKNOWN (TC_BAD_T_OUT | TC_FROZEN_T_OUT)
#define TC_SUN_UNKNOWN (TC_BAD_DNI | TC_FROZEN_DNI)

/* What one step leaves for the next, of the field as a whole. All doubles, to be saved alike. */
typedef struct tc_memory {
    double steps, warm;
    double time, stamp;                         /* as believed, and as last given */
    double t_in, t_ambient, optics, flow_limit; /* the last good readings */
    double outlets_moved, suns_moved;           /* loops whose readings changed */
} tc_memory;

struct tc_controller {
    tc_plant plant;
    tc_settings settings;
    tc_problem problem;
    tc_aladin aladin;
    tc_agents loops;    /* one agent per loop, whose answers are the plan between steps */
    tc_agents clusters; /* empty when the loops are the agents */
    tc_outlook outlook;
    tc_memory last;
    double head_start;  /* seconds of this step's deadline that the caller has spent */
    double finish_time; /* that the last step took after ALADIN */
    double area_per_metre;
    int observing; /* states come from the estimator, not straight from the readings */
    int idle;      /* loops without weight */
};

static inline double tc_absorbed_per_dni(const tc_controller *c, int loop) {
    return c->plant.efficiency[loop] * c->last.optics * c->area_per_metre;
}

static inline double tc_hottest(const tc_controller *c) { return c->plant.t_max + 300; }

/* Fault bits: all together, and each loop's unless NULL. */
typedef struct tc_findings {
    unsigned all;
    uint16_t *of_loops;
} tc_findings;

/* Brings each loop's states and cleanliness up to the readings. */
void tc_estimate(tc_controller *controller, double elapsed, double last_t_in);

/* Sets each loop's power over the horizon. */
void tc_expect_sun(tc_controller *controller, const tc_measurement *measurement, int continues);

/* Checks the readings and gives them to the loops' agents. A loop that cannot be optimised gets
 * no weight and a safe plan. Returns every fault, and gives each loop's in `loop_faults`, if not
 * NULL. */
unsigned tc_take_readings(tc_controller *controller, const tc_measurement *measurement,
                          uint16_t *loop_faults);

/* Deals with a loop that may be faulty or out of service, once its readings are in. */
void tc_note_faults(tc_controller *controller, const tc_measurement *measurement, int loop,
                    unsigned faults, tc_findings *found);

/* Gives the time since the last readings, infinite if they are too old to build on.
 * Returns any fault. */
unsigned tc_take_time(tc_controller *controller, double stamp, double *elapsed);

/* Takes a loop out of the optimisation, with more flow than `sun` needs. It loses flow slowly. */
void tc_hold_safe(tc_controller *controller, int loop, double sun);

void tc_forget_cleanliness(tc_controller *controller, int loop);

/* Makes each cluster's agent the mean of its loops. */
void tc_merge_clusters(tc_controller *controller, const int32_t *labels);

/* Gives each loop its cluster's plan. */
void tc_split_clusters(tc_controller *controller, const int32_t *labels);

/* Lets each loop work out its own need at the agreed price, and fits those needs into their
 * cluster's flow and its part of the pump's spare flow. */
void tc_share_by_need(tc_controller *controller, const int32_t *labels);

#endif
