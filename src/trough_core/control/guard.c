/* Four rules. Each can only add defocus, and a comparison with NaN is false.
 *
 * 1. No flow, measured or planned: full defocus.
 * 2. A measured flow that stays short of the plan: the sunlight is cut in the same proportion.
 * 3. A reading over the limit: defocus in proportion.
 * 4. A reading whose rise would take it well over the limit within a period: likewise.
 *
 * What rules 3 and 4 force is held until the reading is back under the limit by RELEASE. */
#include "control/guard.h"

#include <math.h>

#include "model/model.h"

#define NO_FLOW 0.5    /* of the least flow */
#define SHORT_FLOW 0.7 /* of the planned flow */
#define OPENING 0.02   /* gain in a step, of a valve that is only slow */
#define OVER_BAND 3.0  /* K over the limit, for full defocus */
/* K over the limit that a rise may point at, since the plan's flow and defocus will bend it. */
#define EXPLAINED_RISE 7.0
#define RISE_BAND 5.0     /* K beyond that, for full defocus */
#define LOOKAHEAD 30.0    /* s */
#define RELEASE 1.5       /* K */
#define RELEASE_TIME 45.0 /* s from full defocus to none */

static double share_of(double value, double band) {
    return value > 0 ? tc_min(value / band, 1) : 0;
}

/* Rules 1 and 2. Gives the share of the planned sunlight that the flow can carry. */
static double carried(tc_guard_limits limits, tc_guard_input now, const tc_guard_memory *last) {
    const double least = NO_FLOW * limits.flow_min;
    if (now.measured_flow < least || now.planned_flow < least)
        return 0;
    const int falls_short = now.measured_flow < SHORT_FLOW * last->planned_flow &&
                            now.measured_flow < last->measured_flow + OPENING;
    return falls_short ? tc_min(now.measured_flow / now.planned_flow, 1) : 1;
}

/* Rules 3 and 4. Gives the defocus that one thermometer forces. */
static double forced_by(tc_guard_limits limits, double t, struct tc_guarded_thermometer *last) {
    const double over = t - limits.t_max;
    /* Over a shorter time, noise would pass for a rise. */
    const double rise =
        last->is_known > 0 && limits.elapsed > 0
            ? (t - last->reading) * LOOKAHEAD / tc_max(limits.elapsed, LOOKAHEAD / 3)
            : 0;
    const double wanted =
        tc_max(share_of(over, OVER_BAND), share_of(over + rise - EXPLAINED_RISE, RISE_BAND));
    const double released = limits.elapsed > 0 ? limits.elapsed / RELEASE_TIME : 1;
    const double held = over > -RELEASE ? last->forced : last->forced - released;
    *last = (struct tc_guarded_thermometer){isnan(t) ? 0 : t, !isnan(t), tc_max(wanted, held)};
    return last->forced;
}

double tc_guard(tc_guard_limits limits, tc_guard_input now, tc_guard_memory *last,
                double *defocus) {
    const int n = limits.collectors;
    const double kept = carried(limits, now, last);
    last->measured_flow = isnan(now.measured_flow) ? 0 : now.measured_flow;
    last->planned_flow = now.planned_flow;

    /* A collector answers to its own thermometer, or if it has none to the next one downstream.
     * The last one answers to the outlet too. */
    double added = 0, downstream = forced_by(limits, now.t[n], &last->at[n]);
    for (int k = n - 1; k >= 0; k--) {
        const double own = forced_by(limits, now.t[k], &last->at[k]);
        const double forced = isnan(now.t[k]) || k == n - 1 ? tc_max(own, downstream) : own;
        const double wanted = tc_max(kept < 1 ? 1 - kept * (1 - defocus[k]) : defocus[k], forced);
        added = tc_max(wanted - defocus[k], added);
        defocus[k] = wanted;
        downstream = forced;
    }
    return added;
}
