/* Finds equipment that has failed, names it, and lets the control go on without it. */
#ifndef TC_DIAGNOSIS_H
#define TC_DIAGNOSIS_H

#include "control/diagnosis/health.h"
#include "model/arena.h"

void tc_health_carve(tc_health *health, tc_arena *arena, const tc_plant *plant);

/* Before the estimator: keeps from it what cannot be trusted. `faults` are the readings'. */
void tc_diagnose_readings(tc_controller *controller, const tc_measurement *measurement,
                          unsigned faults);

/* After it: judges flows and sun sensors, and holds the loops that cannot be optimised. */
void tc_diagnose_loops(tc_controller *controller, const tc_measurement *measurement);

/* After the protection: turns away the mirrors of what is being tested. */
void tc_run_tests(tc_controller *controller);

/* Once the decision is made: notes its orders, and adds the failures to it. */
void tc_name_failures(tc_controller *controller, const tc_measurement *measurement,
                      tc_decision *decision);

#endif
