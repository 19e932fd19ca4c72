#include "control/subfields.h"

#include "control/controller.h"

static double *of_loop(const tc_controller *c, int loop, tc_field field) {
    return tc_value(&c->loops, loop, field, 0);
}

int tc_next_loop(const tc_controller *c, int j, int after) {
    const int end = (int)*tc_value(&c->clusters, j, TC_END_LOOP, 0);
    for (int i = after < 0 ? (int)*tc_value(&c->clusters, j, TC_FIRST_LOOP, 0) : after + 1; i < end;
         i++)
        if (c->plant.subfields[i] == j && tc_is_in_service(c, i))
            return i;
    return -1;
}

void tc_describe_subfields(tc_controller *c) {
    for (int i = 0; i < c->plant.loops; i++) {
        const int j = c->plant.subfields[i];
        *of_loop(c, i, TC_SUBFIELD) = *tc_value(&c->clusters, j, TC_SUBFIELD, 0) = j;
        if (*tc_value(&c->clusters, j, TC_END_LOOP, 0) == 0)
            *tc_value(&c->clusters, j, TC_FIRST_LOOP, 0) = i;
        *tc_value(&c->clusters, j, TC_END_LOOP, 0) = i + 1;
    }
}

void tc_join_subfields(tc_controller *c) {
    for (int j = 0; j < c->subfields; j++) {
        double flow = 0, flowing = 0, free = 0, held = 0, any_was_open = 0;
        TC_EACH_LOOP(c, j, i)
            any_was_open += *of_loop(c, i, TC_AGREED);
        TC_EACH_LOOP(c, j, i) {
            /* A loop that was shut says nothing of the valve. */
            const int counts = *of_loop(c, i, TC_AGREED) > 0 || any_was_open == 0;
            flow += counts * *of_loop(c, i, TC_LAST_FLOW), flowing += counts;
            free += *of_loop(c, i, TC_WEIGHT);
            if (*of_loop(c, i, TC_WEIGHT) == 0)
                held = tc_max(*of_loop(c, i, TC_HELD_FLOW), held);
        }
        TC_EACH_LOOP(c, j, i) {
            *of_loop(c, i, TC_LAST_FLOW) = flowing > 0 ? flow / flowing : 0;
            if (free == 0) {
                *of_loop(c, i, TC_HELD_FLOW) = held;
            } else if (*of_loop(c, i, TC_WEIGHT) == 0) {
                *of_loop(c, i, TC_WEIGHT) = 1;
                c->idle--;
            }
        }
    }
}

void tc_balance_shares(tc_controller *c) {
    const int variance = c->rows.singles + TC_SHARE_VARIANCE;
    for (int j = 0; j < c->subfields; j++) {
        double excess = 0, doubt = 0;
        TC_EACH_LOOP(c, j, i) {
            excess += *of_loop(c, i, TC_SHARE) - 1;
            doubt += *tc_believed(c, i, variance);
        }
        TC_EACH_LOOP(c, j, i) {
            *of_loop(c, i, TC_SHARE) -= *tc_believed(c, i, variance) * excess / doubt;
            *of_loop(c, i, TC_CLEANLINESS) -=
                *tc_believed(c, i, c->rows.singles + TC_SHARE_BY_CLEANLINESS) * excess / doubt;
        }
    }
}

/* The flows are even on entry. Their spread narrows as far as each loop's limits need. */
static void spread(const tc_controller *c, int j, double least, double *flows, int stride) {
    double part = 1;
    TC_EACH_LOOP(c, j, i) {
        const double flow = flows[i * stride], change = flow * (*of_loop(c, i, TC_SHARE) - 1);
        if (change != 0)
            part = tc_min(((change > 0 ? c->plant.flow_max : least) - flow) / change, part);
    }
    TC_EACH_LOOP(c, j, i)
        flows[i * stride] =
            tc_clamp(flows[i * stride] * (1 + part * (*of_loop(c, i, TC_SHARE) - 1)), least,
                     c->plant.flow_max);
}

/* Outlets are even when each loop's share of the flow is its share of the sunlight. */
static void advise_trim(const tc_controller *c, int j, const tc_decision *decision) {
    double sunlight = 0, loops = 0;
    TC_EACH_LOOP(c, j, i)
        sunlight += *of_loop(c, i, TC_CLEANLINESS) * c->plant.efficiency[i], loops++;
    TC_EACH_LOOP(c, j, i) {
        const double own = *of_loop(c, i, TC_CLEANLINESS) * c->plant.efficiency[i];
        decision->trim[i] =
            sunlight > 0 ? decision->flow[i] * (own * loops / sunlight - *of_loop(c, i, TC_SHARE))
                         : 0;
    }
}

void tc_publish_shares(tc_controller *c, double least, const tc_decision *decision) {
    for (int j = 0; j < c->subfields; j++) {
        if (decision->trim)
            advise_trim(c, j, decision);
        spread(c, j, least, decision->flow, 1);
        for (int m = 0; decision->plan && m < c->problem.horizon; m++)
            spread(c, j, least, decision->plan + m, c->problem.horizon);
    }
}
