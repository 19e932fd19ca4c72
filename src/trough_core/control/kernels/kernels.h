/* The control step's vector kernels. */
#ifndef TC_CONTROL_KERNELS_H
#define TC_CONTROL_KERNELS_H

#include "control/estimator.h"
#include "control/readings.h"
#include "model/paths.h"
#include "solver/agents.h"

/* Where a decision goes. */
typedef struct tc_outbox {
    const tc_decision *to;
    double least;    /* flow of an open loop, m³/s */
    int replanned;   /* whether the loops' plans are not those whose outlets the optimiser found */
    double *hottest; /* is raised to the hottest outlet expected */
} tc_outbox;

typedef struct tc_control_kernels {
    void (*read)(tc_controller *controller, const tc_measurement *measurement, tc_findings *found);
    void (*observe)(tc_controller *controller, const tc_interval *since);
    void (*brief)(tc_controller *controller);
    void (*protect)(tc_controller *controller);
    void (*publish)(tc_controller *controller, tc_outbox out);
} tc_control_kernels;

TC_DECLARE_ON_EACH_PATH(tc_control_kernels)

#endif
