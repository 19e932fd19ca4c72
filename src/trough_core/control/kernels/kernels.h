/* The control step's vector kernels. */
#ifndef TC_CONTROL_KERNELS_H
#define TC_CONTROL_KERNELS_H

#include "control/estimator.h"
#include "control/readings.h"
#include "model/paths.h"
#include "solver/agents.h"

/* Where a decision's arrays go. */
typedef struct tc_outbox {
    double *flow, *plan, *defocus, *efficiency;
    const double *clean; /* each loop's efficiency with clean mirrors */
    double least, most;  /* flow of an open loop, m³/s */
    int protect;
} tc_outbox;

typedef struct tc_control_kernels {
    void (*read)(tc_controller *controller, const tc_measurement *measurement, tc_findings *found);
    void (*observe)(tc_agents *loops, const tc_interval *since);
    void (*protect)(tc_agents *loops);
    void (*publish)(tc_agents *loops, tc_outbox out);
} tc_control_kernels;

TC_DECLARE_ON_EACH_PATH(tc_control_kernels)

#endif
