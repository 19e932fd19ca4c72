/* From a measurement to the loops' agents, with a safe stand-in for whatever is wrong with it. */
#ifndef TC_READINGS_H
#define TC_READINGS_H

#include "control/diagnosis/health.h"

#define TC_BRIGHTEST_SUN 1100.0
#define TC_LEAST_DNI (-50.0)
#define TC_MOST_DNI 1600.0
#define TC_COLDEST (-60.0)

/* After more periods than this without readings, the states are guessed afresh. */
#define TC_LONGEST_GAP 4
#define TC_OUTLET_UNKNOWN (TC_BAD_T_OUT | TC_FROZEN_T_OUT)
#define TC_SUN_UNKNOWN (TC_BAD_DNI | TC_FROZEN_DNI)

/* Fault bits: all together, and each loop's unless NULL. */
typedef struct tc_findings {
    unsigned all;
    uint16_t *of_loops;
} tc_findings;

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

/* Sorts the values. NaN if there are none. */
double tc_median(double *values, int count);

/* Of the pyrheliometers that are in range. Any that are `dim` count only if all are. */
double tc_median_dni(const double *dni, int count, const tc_verdict *dim, int *in_range);

/* Takes a loop out of the optimisation, with this flow. */
void tc_hold(tc_controller *controller, int loop, double flow);

/* With more flow than `sun` needs. It loses flow slowly. */
void tc_hold_safe(tc_controller *controller, int loop, double sun);

#endif
