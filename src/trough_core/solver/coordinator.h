/* The native solver of ALADIN's coordination QP. */
#ifndef TC_COORDINATOR_H
#define TC_COORDINATOR_H

#include "solver/agents.h"

/* The pump, in the agents' units of flow. */
typedef struct tc_pump {
    double budget; /* for all agents together, at each move */
    double loops;  /* that the agents stand for */
    double unshut; /* flow above their least that the valves cannot shed in the first move */
} tc_pump;

/* The coordination QP, condensed to the pump's prices for the agents' present working sets:
 * minimise step'(slope + damping I)step / 2 - demand'step, with price + step >= 0. */
typedef struct tc_price_qp {
    const double *slope, *demand, *price;
    double damping;
} tc_price_qp;

/* Stands in for the native solver of those QPs. */
typedef struct tc_price_solver {
    int (*solve)(void *context, const tc_price_qp *qp, double *step); /* 0 on success */
    void *context;
    int rescues; /* steps that had to be found natively after all */
} tc_price_solver;

/* Moves `price` to the QP's multipliers, leaves each agent's answer in its block, and gives their
 * totals in `sums`. Stops early after the clock passes `until`. Returns 0 unless agents failed. */
int tc_coordinate(tc_agents *agents, tc_pump pump, double until, double *price, tc_sums *sums);
int tc_coordinate_by(tc_price_solver *solver, tc_agents *agents, tc_pump pump, double until,
                     double *price, tc_sums *sums);

#endif
