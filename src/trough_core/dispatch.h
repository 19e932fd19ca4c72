/* The vector kernels, compiled once for each width and chosen at run time. */
#ifndef TC_DISPATCH_H
#define TC_DISPATCH_H

#include "agents.h"

#define TC_MAX_WIDTH 4

struct tc_findings;
struct tc_field_state;
struct tc_field_step;

#define TC_FIRST_VARIANCE 0.01 /* of a loop's cleanliness */

/* The time since the last readings, with the inlet as it was then. */
typedef struct tc_interval {
    tc_model model;
    double sensor_variance;
} tc_interval;

/* Where a decision's arrays go. */
typedef struct tc_outbox {
    double *flow, *plan, *defocus, *efficiency;
    const double *clean; /* each loop's efficiency with clean mirrors */
    double least, most;  /* flow of an open loop, m³/s */
    int protect;
} tc_outbox;

struct tc_kernels {
    tc_vector_path path;
    int width;
    void (*answer)(const tc_agents *agents, const tc_request *request, double *first_block,
                   int blocks, tc_sums *sums);
    void (*read)(tc_controller *controller, const tc_measurement *measurement,
                 struct tc_findings *found);
    void (*pad)(tc_agents *agents);
    void (*observe)(tc_agents *loops, const tc_interval *since);
    void (*protect)(tc_agents *loops);
    void (*publish)(tc_agents *loops, tc_outbox out);
    void (*simulate)(struct tc_field_state *field, struct tc_field_step *step);
};

/* The kernels asked for, or the fastest below them that this build and processor have. */
const tc_kernels *tc_choose_kernels(tc_vector_path wanted);

#endif
