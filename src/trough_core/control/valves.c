#include "control/valves.h"

#include "control/controller.h"

/* Rounding must not take a command past the stroke. */
#define MARGIN (1 - 1e-9)

static void set_reach(tc_controller *c, int loop, double low, double high) {
    const double reach = MARGIN * c->problem.reach, u_min = c->problem.u_min;
    *tc_value(&c->loops, loop, TC_LOWEST, 0) = tc_clamp(high - reach, u_min, 1);
    *tc_value(&c->loops, loop, TC_HIGHEST, 0) = tc_clamp(low + reach, u_min, 1);
}

void tc_find_reach(tc_controller *c, int measured) {
    if (c->last.steps == 0 && !measured) {
        tc_agents_unbound(&c->loops);
        return;
    }
    for (int i = 0; i < c->plant.loops; i++) {
        /* A valve that follows its commands is within reach of the last one too. */
        const double flow = *tc_value(&c->loops, i, TC_LAST_FLOW, 0),
                     command = *tc_value(&c->loops, i, TC_AGREED, 0);
        const double low = tc_min(flow, command), high = tc_max(flow, command);
        if (measured && command > 0 && high - low <= c->problem.reach)
            set_reach(c, i, low, high);
        else
            set_reach(c, i, flow, flow);
    }
}

double tc_fit_reach(tc_controller *c, double spare) {
    const double u_min = c->problem.u_min;
    double unshut = 0;
    for (int i = 0; i < c->plant.loops; i++)
        unshut +=
            *tc_value(&c->loops, i, TC_WEIGHT, 0) * (*tc_value(&c->loops, i, TC_LOWEST, 0) - u_min);
    for (int i = 0; unshut > spare && i < c->plant.loops; i++) {
        double *lowest = tc_value(&c->loops, i, TC_LOWEST, 0);
        *lowest = u_min + (*lowest - u_min) * spare / unshut;
    }
    return tc_min(unshut, spare);
}

static int is_open(const tc_controller *c, int loop) {
    return *tc_value(&c->loops, loop, TC_AGREED, 0) > 0;
}

void tc_keep_within_reach(tc_controller *c, double budget) {
    const double u_min = c->problem.u_min;
    for (int m = 0; m < c->problem.horizon; m++) {
        double wanted = 0, lowest = 0, least = 0;
        for (int i = 0; i < c->plant.loops; i++) {
            if (!is_open(c, i))
                continue;
            double *u = tc_value(&c->loops, i, TC_AGREED, m);
            if (m)
                set_reach(c, i, u[-c->loops.width], u[-c->loops.width]);
            const double low = *tc_value(&c->loops, i, TC_LOWEST, 0);
            *u = tc_clamp(*u, low, *tc_value(&c->loops, i, TC_HIGHEST, 0));
            wanted += *u, lowest += low, least += u_min;
        }
        for (int i = 0; wanted > budget && i < c->plant.loops; i++) {
            double *u = tc_value(&c->loops, i, TC_AGREED, m);
            const double low = *tc_value(&c->loops, i, TC_LOWEST, 0);
            if (!is_open(c, i))
                continue;
            *u = lowest <= budget ? low + (*u - low) * (budget - lowest) / (wanted - lowest)
                 : least < budget ? u_min + (low - u_min) * (budget - least) / (lowest - least)
                                  : u_min;
        }
    }
}
