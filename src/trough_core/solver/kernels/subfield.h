/* An agent that is a subfield: one flow for many loops, each predicted with its own sun and share.
 * Its outlet is their mix, once defocus has capped the hot ones, and what that dumps has a cost. */
#ifndef TC_SUBFIELD_H
#define TC_SUBFIELD_H

#include <string.h>

#include "solver/kernels/prediction.h"

/* Kelvins on either side of the cap over which dumping sets in, which keeps the cost smooth. */
#define ONSET 2.0
/* Cost of each kelvin dumped, and of its square, in K² of the mixed outlet's error. */
#define DUMP_PRICE 10.0
#define DUMP_WEIGHT 0.25
/* Periods of dumping that a hot stretch stands for. */
#define STRETCH_PERIODS 1.5

/* The cost of dumping. Its Hessian waits in the rows of the factors, to spare the stack. */
typedef struct dumping {
    vec cost, gradient[TC_MAX_HORIZON];
} dumping;

/* Where sums over loops go: into one lane of the subfields' block. */
typedef struct mixture {
    block subfields;
    int lane;
    prospect *ahead;
    dumping *dumped;
} mixture;

TC_INLINE void add_up(mixture mix, vec parts, vec *sums) {
    set_lane(sums, mix.lane, lane(*sums, mix.lane) + lane_sum(parts));
}

/* Adds outlets `t`, with their `count` derivatives, to the mixed one. `periods` is their worth. */
TC_INLINE void mix_outlets(mixture mix, vec t, vec *by_flow, int count, vec weight, double periods,
                           vec *mixed, vec *mixed_by_flow) {
    const tc_problem *p = mix.subfields.problem;
    const mask counts = weight > 0;
    const vec over = only(counts, t - p->t_capped + ONSET);
    const vec onset = vclamp(over, 0, 2 * ONSET), slope = onset * (0.5 / ONSET);
    const vec dumped = slope * (vmax(over, ZERO) - 0.5 * onset);
    add_up(mix, only(counts, weight * (t - dumped)), mixed);
    for (int i = 0; i < count; i++) {
        by_flow[i] = only(counts, by_flow[i]);
        add_up(mix, weight * (1 - slope) * by_flow[i], mixed_by_flow + i);
    }
    if (!any(over > 0))
        return;
    const vec price = DUMP_PRICE + 2 * DUMP_WEIGHT * dumped,
              worth = p->error_weight * periods * weight;
    const vec bend = only((over > 0) & (over < 2 * ONSET), price * (0.5 / ONSET)) +
                     2 * DUMP_WEIGHT * slope * slope;
    add_up(mix, worth * dumped * (DUMP_PRICE + DUMP_WEIGHT * dumped), &mix.dumped->cost);
    for (int i = 0; i < count; i++) {
        add_up(mix, worth * price * slope * by_flow[i], mix.dumped->gradient + i);
        for (int j = 0; j <= i; j++)
            add_up(mix, worth * bend * by_flow[i] * by_flow[j],
                   rows(mix.subfields, TC_FACTORS) + AT(i, j));
    }
}

TC_INLINE void mix_in(mixture mix, block loops, const mean_flows *flows, vec weight) {
    /* The Hessian's rows are not yet in use, and spare the stack too. */
    vec t[TC_MAX_HORIZON], *jacobian = rows(mix.subfields, TC_HESSIAN);
    prospect ahead;
    predict_tube(loops, flows, *rows(loops, TC_SHARE), t, jacobian, &ahead);
    for (int m = 0; m < loops.n; m++)
        mix_outlets(mix, t[m], &jacobian[AT(m, 0)], m + 1, weight, 1,
                    outlets(mix.subfields, TC_HERE) + m,
                    rows(mix.subfields, TC_JACOBIAN) + AT(m, 0));
    for (int k = 0; loops.problem->uneven && k < TC_STRETCHES; k++)
        mix_outlets(mix, ahead.t[k], ahead.by_flow[k], loops.n, weight, STRETCH_PERIODS,
                    &mix.ahead->t[k], mix.ahead->by_flow[k]);
}

/* The shares of the loops from `first` on that are the subfield's, and open. */
TC_INLINE vec member_shares(mixture mix, block loops, int first) {
    const block b = mix.subfields;
    const mask member = (*rows(loops, TC_SUBFIELD) == lane(*rows(b, TC_SUBFIELD), mix.lane)) &
                        (lane_numbers() + first < lane(*rows(b, TC_END_LOOP), mix.lane)) &
                        (*rows(loops, TC_WEIGHT) > 0) &
                        (*rows(loops, TC_FLOW_DOUBT) < TC_FLOW_FAILED);
    return only(member, *rows(loops, TC_SHARE));
}

/* Here the lanes run over one subfield's loops, so that a few large subfields still fill them. */
TC_APART void predict_subfields(block b, const tc_agents *loops, mask wanted,
                                const mean_flows *flows, prospect *ahead, dumping *dumped) {
    memset(ahead, 0, sizeof *ahead);
    memset(dumped, 0, sizeof *dumped);
    for (int i = 0; i < TC_TRIANGLE(b.n); i++)
        rows(b, TC_JACOBIAN)[i] = rows(b, TC_FACTORS)[i] = ZERO;
    for (int m = 0; m < b.n; m++)
        outlets(b, TC_HERE)[m] = ZERO;
    for (int j = 0; j < TC_WIDTH; j++) {
        const mixture mix = {b, j, ahead, dumped};
        const int end = lane(only(wanted, *rows(b, TC_WEIGHT)), j) > 0
                            ? (int)lane(*rows(b, TC_END_LOOP), j)
                            : 0;
        const int first = (int)lane(*rows(b, TC_FIRST_LOOP), j) / TC_WIDTH * TC_WIDTH;
        mean_flows own;
        for (int m = 0; m < b.n; m++) {
            own.u[m] = splat(lane(flows->u[m], j));
            own.by_last[m] = splat(lane(flows->by_last[m], j));
        }
        double total = 0;
        for (int i = first; i < end; i += TC_WIDTH)
            total += lane_sum(member_shares(mix, block_at(loops, i), i));
        for (int i = first; i < end; i += TC_WIDTH) {
            const vec shares = member_shares(mix, block_at(loops, i), i);
            if (any(shares > 0))
                mix_in(mix, block_at(loops, i), &own, shares * (1 / total));
        }
    }
}

TC_INLINE void weigh_dumping(block b, const dumping *dumped) {
    *cost(b, TC_HERE) += dumped->cost;
    for (int m = 0; m < b.n; m++)
        rows(b, TC_GRADIENT)[m] += dumped->gradient[m];
    for (int i = 0; i < TC_TRIANGLE(b.n); i++)
        rows(b, TC_HESSIAN)[i] += rows(b, TC_FACTORS)[i];
}

#endif
