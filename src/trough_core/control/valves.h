/* Keeps the flows within what slow valves can reach. The pump's limit outranks their stroke. */
#ifndef TC_VALVES_H
#define TC_VALVES_H

#include "trough_core.h"

/* Bounds each loop's first move. `measured` is whether the last flows are readings. */
void tc_find_reach(tc_controller *controller, int measured);

/* Gives the flow above their least that the optimised loops cannot shed. If that is more than the
 * pump has to `spare`, they are let shed more. */
double tc_fit_reach(tc_controller *controller, double spare);

/* Cuts the final plans down to the stroke, move by move, within the pump's `budget`. */
void tc_keep_within_reach(tc_controller *controller, double budget);

#endif
