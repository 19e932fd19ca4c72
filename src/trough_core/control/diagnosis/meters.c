/* Flow meters that show a valve not to follow its orders. */
#include "control/diagnosis/parts.h"

#define UNHEEDED_TIME 90.0   /* s */
#define OVERRULED_TIME 600.0 /* s */

static int is_dry(const tc_controller *c, int loop) {
    return c->watch.flow[loop] < 0.5 * c->problem.u_min;
}

/* A valve that is only slow or late gains on its order. */
static int is_unheeded(const tc_controller *c, int loop) {
    const tc_loop_health *h = &c->health.loops[loop];
    const double flow = *tc_of_loop(c, loop, TC_LAST_FLOW), gap = h->command - flow;
    const double tolerance =
        tc_min(0.12 * h->command + 0.02, c->problem.reach > 0 ? 0.6 * c->problem.reach : 1);
    const double gained = (flow - h->metered) * (gap > 0 ? 1 : -1);
    return tc_is_metered(c, loop) && h->command >= c->problem.u_min * (1 - 1e-9) &&
           (is_dry(c, loop) || (fabs(gap) > tolerance && gained < 0.1 * tolerance));
}

/* When most valves go their own way, another controller is in charge of them. */
void tc_judge_meters(tc_controller *c) {
    tc_sky_health *sky = c->health.sky;
    int open = 0, astray = 0;
    for (int i = 0; i < c->plant.loops; i++) {
        open += c->health.loops[i].command > 0;
        /* Far too little flow in many valves is the pump's doing. */
        const int is_starved =
            c->watch.flow[i] < 0.4 * c->health.loops[i].command && c->plant.loops > 2;
        astray += is_unheeded(c, i) && !is_dry(c, i) && !is_starved;
    }
    sky->overruled =
        3 * astray > 2 * open ? OVERRULED_TIME : tc_max(sky->overruled - c->watch.elapsed, 0);
    for (int i = 0; i < c->plant.loops; i++) {
        tc_loop_health *h = &c->health.loops[i];
        const int counts = (tc_is_in_charge(c) || is_dry(c, i)) && is_unheeded(c, i);
        tc_weigh(&h->unheeded, c->watch.elapsed * (counts ? 1 : -2), UNHEEDED_TIME, UNHEEDED_TIME);
        h->metered = *tc_of_loop(c, i, TC_LAST_FLOW);
    }
}
