#include "control/pump.h"

#include "control/controller.h"
#include "control/valves.h"

/* The margin covers rounding in the sum of the flows. */
static double pump_budget(const tc_controller *c) {
    return c->last.flow_limit / c->plant.flow_max * (1 - 1e-13 - 2e-16 * c->plant.loops);
}

double tc_share_pump(tc_controller *c) {
    const double u_min = c->problem.u_min, limit = c->last.flow_limit / c->plant.flow_max;
    double open = c->plant.loops, held = 0;
    for (int i = 0; c->idle && i < c->plant.loops; i++) {
        const double flow = *tc_value(&c->loops, i, TC_HELD_FLOW, 0);
        if (*tc_value(&c->loops, i, TC_WEIGHT, 0) == 0) {
            open -= flow == 0;
            held += tc_max(flow - u_min, 0);
        }
    }
    const double budget = pump_budget(c);
    const double above_least = tc_max(budget - open * u_min, 0), loops = c->plant.loops - c->idle;
    const double unshut = c->problem.reach > 0 ? tc_fit_reach(c, above_least) : 0,
                 spare = above_least - unshut;
    for (int i = 0; held > spare && i < c->plant.loops; i++) {
        double *flow = tc_value(&c->loops, i, TC_HELD_FLOW, 0);
        if (*flow > 0)
            *flow = u_min + (*flow - u_min) * spare / held;
    }
    c->aladin.pump = (tc_pump){loops * u_min + unshut + tc_max(spare - held, 0), loops, unshut};
    return limit < open * u_min * (1 - 1e-12) ? budget / (open * u_min) : 1;
}

void tc_settle_plans(tc_controller *c, double supply) {
    for (int i = 0; (c->idle || supply < 1) && i < c->plant.loops; i++) {
        const int idle = *tc_value(&c->loops, i, TC_WEIGHT, 0) == 0;
        for (int m = 0; m < c->problem.horizon; m++) {
            double *u = tc_value(&c->loops, i, TC_AGREED, m);
            *u = supply * (idle ? *tc_value(&c->loops, i, TC_HELD_FLOW, 0) : *u);
        }
    }
    if (c->problem.reach > 0 && supply == 1)
        tc_keep_within_reach(c, pump_budget(c));
}
