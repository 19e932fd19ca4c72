/* Loops that share a valve. Each keeps that valve's flow as its own, and its share beside it. */
#ifndef TC_SUBFIELDS_H
#define TC_SUBFIELDS_H

#include "trough_core.h"

/* The loop of subfield j that is next in service, or -1. The first comes after -1. */
int tc_next_loop(const tc_controller *controller, int j, int after);

/* Runs `loop` over the loops of subfield j that are in service. */
#define TC_EACH_LOOP(c, j, loop)                                                                   \
    for (int loop = tc_next_loop(c, j, -1); loop >= 0; loop = tc_next_loop(c, j, loop))

/* Tells the loops and the subfields' agents of each other. */
void tc_describe_subfields(tc_controller *controller);

/* Gives a subfield's loops in service one last flow, and holds all of them or none. */
void tc_join_subfields(tc_controller *controller);

/* Makes each subfield's shares average 1, and moves what was learnt with them to match. */
void tc_balance_shares(tc_controller *controller);

/* Spreads each valve's flow over its loops in the decision, and advises on their hand valves. */
void tc_publish_shares(tc_controller *controller, double least, const tc_decision *decision);

#endif
