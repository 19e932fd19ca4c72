/* The pump's flow, between the loops that are optimised and those that are held. */
#ifndef TC_PUMP_H
#define TC_PUMP_H

#include "trough_core.h"

/* Loops without weight hold their flow, and the agents share what is left.
 * Returns the share of their least flows that the pump can give. */
double tc_share_pump(tc_controller *controller);

/* Gives loops without weight their plan, and all less if the pump cannot `supply` their least.
 * Then keeps every plan within the valves' stroke. */
void tc_settle_plans(tc_controller *controller, double supply);

#endif
