/* What the controller believes of each loop: its temperatures and its efficiency. */
#ifndef TC_ESTIMATOR_H
#define TC_ESTIMATOR_H

#include "model/model.h"

#define TC_FIRST_VARIANCE 0.01 /* of a loop's cleanliness */

/* The time since the last readings, with the inlet as it was then. */
typedef struct tc_interval {
    tc_model model;
    double sensor_variance;
} tc_interval;

/* Brings each loop's states and cleanliness up to the readings. */
void tc_estimate(tc_controller *controller, double elapsed, double last_t_in);

void tc_forget_cleanliness(tc_controller *controller, int loop);

#endif
