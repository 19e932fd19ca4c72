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

/* Moves `price` to the QP's multipliers, leaves each agent's answer in its block, and gives their
 * totals in `sums`. Stops early after the clock passes `until`. Returns 0 unless agents failed. */
int tc_coordinate(tc_agents *agents, tc_pump pump, double until, double *price, tc_sums *sums);

#endif
