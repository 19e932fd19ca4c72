/* What the controller believes of each loop: its temperatures and its efficiency. */
#ifndef TC_ESTIMATOR_H
#define TC_ESTIMATOR_H

#include "solver/agents.h"

#define TC_FIRST_VARIANCE 0.01    /* of a loop's cleanliness */
#define TC_CLEANLINESS_DRIFT 1e-8 /* of that variance, each second */
#define TC_LEAST_CLEANLINESS 0.05
#define TC_MOST_CLEANLINESS 1.6
#define TC_FIRST_SHARE_VARIANCE 0.01
#define TC_LEAST_SHARE 0.3
#define TC_MOST_SHARE 2.0
#define TC_FIRST_COUPLING_VARIANCE 0.25
/* For which the estimator's rates are stated, s. */
#define TC_USUAL_PERIOD 30.0

/* The time since the last readings, with the inlet as it was then. */
typedef struct tc_interval {
    tc_model model;
    double sensor_variance;
    int is_dark; /* no loop had any light, so the readings say nothing of it */
} tc_interval;

/* Chooses what to infer from the instruments that this measurement has. */
void tc_choose_sections(tc_controller *controller, const tc_measurement *measurement);

/* Brings each loop's states and cleanliness up to the readings. */
void tc_estimate(tc_controller *controller, double elapsed, double last_t_in);

/* Also its share of a subfield's flow, which was learnt with it. */
void tc_forget_cleanliness(tc_controller *controller, int loop);

/* That any loop of a sharp model has, between its last flow and the `other`. */
double tc_fastest_flow(const tc_controller *c, tc_field other);

#endif
