#include "control/ceiling.h"

#include <math.h>

#include "control/controller.h"
#include "control/subfields.h"

/* Whether the loop has all the flow that it can get, and its sun needs more than that. A passing
 * hot slug does not count: dumping it would cost heat that the next cloud may want. */
static int is_short_of_flow(const tc_controller *c, int loop, double ceiling) {
    const double u = *tc_value(&c->loops, loop, TC_AGREED, 0),
                 share = *tc_value(&c->loops, loop, TC_SHARE, 0);
    const double need =
        tc_steady_flow(&c->problem, *tc_value(&c->loops, loop, TC_POWER, 0), ceiling);
    return (u >= 1 - 1e-6 || c->aladin.price[0] > 0) && need >= tc_min(u * share, 1);
}

/* Hot loops may make up for a subfield's cold ones, since only its mixed outlet is delivered. */
static void allow_for_cold_loops(tc_controller *c, int j) {
    double lacking = 0, hot = 0;
    TC_EACH_LOOP(c, j, i) {
        const double share = *tc_value(&c->loops, i, TC_SHARE, 0);
        const double outlet = *tc_value(&c->loops, i, TC_STATE, c->problem.model.states - 1);
        if (isfinite(*tc_value(&c->loops, i, TC_CEILING, 0)))
            hot += share;
        else
            lacking += share * (c->problem.reference[0] - outlet);
    }
    TC_EACH_LOOP(c, j, i)
        *tc_value(&c->loops, i, TC_CEILING, 0) += hot > 0 ? tc_max(lacking / hot, 0) : 0;
}

void tc_set_ceilings(tc_controller *c) {
    const double ceiling = c->problem.reference[0] + c->settings.overshoot;
    for (int i = 0; i < c->plant.loops; i++)
        *tc_value(&c->loops, i, TC_CEILING, 0) =
            ceiling < c->plant.t_max && is_short_of_flow(c, i, ceiling) ? ceiling : INFINITY;
    for (int j = 0; j < c->subfields; j++)
        allow_for_cold_loops(c, j);
    for (int i = 0; c->settings.diagnose && i < c->plant.loops; i++)
        if (*tc_value(&c->loops, i, TC_FLOW_DOUBT, 0) > 0)
            *tc_value(&c->loops, i, TC_CEILING, 0) = tc_min(
                c->problem.reference[0], c->plant.t_max - *tc_value(&c->loops, i, TC_MARGIN, 0));
}
