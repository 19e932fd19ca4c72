/* An agent that is a subfield: one flow for many loops, each predicted with its own sun and share.
 * Its outlet is their mix, once defocus has capped the hot ones, and what that dumps has a cost. */
#ifndef TC_SUBFIELD_H
#define TC_SUBFIELD_H

#include <string.h>

#include "solver/kernels/prediction.h"

/* Kelvins on either side of the cap over which dumping sets in, which keeps the cost smooth. */
#define ONSET 4.0
/* Cost of each kelvin dumped, and of its square, in K² of the mixed outlet's error. */
#define DUMP_PRICE 10.0
#define DUMP_WEIGHT 0.3

typedef struct dumping {
    vec cost, gradient[TC_MAX_HORIZON], hessian[TC_MAX_TRIANGLE];
} dumping;

/* Weighted sums over a subfield's loops, a share of them in each lane. */
typedef struct mixture {
    vec flow, t[TC_MAX_HORIZON], jacobian[TC_MAX_TRIANGLE];
    prospect ahead;
    dumping dumped;
} mixture;

/* Adds one outlet `t`, with its `count` derivatives, to the mixed one. `periods` is its worth. */
TC_INLINE void mix_outlet(const tc_problem *p, vec t, vec *by_flow, int count, vec weight,
                          double periods, vec *mixed, vec *mixed_by_flow, dumping *sum) {
    const mask counts = weight > 0;
    const vec over = only(counts, t - p->t_capped + ONSET);
    const vec onset = vclamp(over, 0, 2 * ONSET), slope = onset * (0.5 / ONSET);
    const vec dumped = slope * (vmax(over, ZERO) - 0.5 * onset);
    const vec price = DUMP_PRICE + 2 * DUMP_WEIGHT * dumped, worth = periods * weight;
    const vec bend = only((over > 0) & (over < 2 * ONSET), price * (0.5 / ONSET));
    *mixed += only(counts, weight * (t - dumped));
    sum->cost += worth * dumped * (DUMP_PRICE + DUMP_WEIGHT * dumped);
    for (int i = 0; i < count; i++) {
        by_flow[i] = only(counts, by_flow[i]);
        mixed_by_flow[i] += weight * (1 - slope) * by_flow[i];
        sum->gradient[i] += worth * price * slope * by_flow[i];
    }
    add_outer(count, by_flow, worth * (bend + 2 * DUMP_WEIGHT * slope * slope), sum->hessian);
}

TC_INLINE void mix_in(block loops, const mean_flows *flows, vec weight, mixture *mix) {
    vec t[TC_MAX_HORIZON], jacobian[TC_MAX_TRIANGLE];
    prospect ahead;
    predict_tube(loops, flows, *rows(loops, TC_SHARE), t, jacobian, &ahead);
    mix->flow += weight;
    for (int m = 0; m < loops.n; m++)
        mix_outlet(loops.problem, t[m], &jacobian[AT(m, 0)], m + 1, weight, 1, &mix->t[m],
                   &mix->jacobian[AT(m, 0)], &mix->dumped);
    for (int k = 0; loops.problem->uneven && k < TC_STRETCHES; k++)
        mix_outlet(loops.problem, ahead.t[k], ahead.by_flow[k], loops.n, weight, 1,
                   &mix->ahead.t[k], mix->ahead.by_flow[k], &mix->dumped);
}

TC_INLINE void set_to_sums(int count, const vec *parts, double factor, int which, vec *to) {
    for (int i = 0; i < count; i++)
        set_lane(to + i, which, factor * lane_sum(parts[i]));
}

/* Here the lanes run over one subfield's loops, so that a few large subfields still fill them. */
TC_APART void predict_subfields(block b, const tc_agents *loops, const mean_flows *flows,
                                prospect *ahead, dumping *dumped) {
    const int n = b.n, triangle = TC_TRIANGLE(n);
    for (int j = 0; j < TC_WIDTH; j++) {
        mixture mix;
        mean_flows own;
        memset(&mix, 0, sizeof mix);
        for (int m = 0; m < n; m++) {
            own.u[m] = splat(lane(flows->u[m], j));
            own.by_last[m] = splat(lane(flows->by_last[m], j));
        }
        const int end = lane(*rows(b, TC_WEIGHT), j) > 0 ? (int)lane(*rows(b, TC_END_LOOP), j) : 0;
        const int first = (int)lane(*rows(b, TC_FIRST_LOOP), j) / TC_WIDTH * TC_WIDTH;
        for (int i = first; i < end; i += TC_WIDTH) {
            const block some = block_at(loops, i);
            const mask member = (*rows(some, TC_SUBFIELD) == lane(*rows(b, TC_SUBFIELD), j)) &
                                (lane_numbers() < end - i) & (*rows(some, TC_WEIGHT) > 0);
            if (any(member))
                mix_in(some, &own, only(member, *rows(some, TC_SHARE)), &mix);
        }
        const double flow = lane_sum(mix.flow), mean = flow == 0 ? 0 : 1 / flow;
        const double weight = mean * b.problem->error_weight;
        set_to_sums(n, mix.t, mean, j, outlets(b, TC_HERE));
        set_to_sums(triangle, mix.jacobian, mean, j, rows(b, TC_JACOBIAN));
        set_to_sums(TC_STRETCHES, mix.ahead.t, mean, j, ahead->t);
        for (int k = 0; k < TC_STRETCHES; k++)
            set_to_sums(n, mix.ahead.by_flow[k], mean, j, ahead->by_flow[k]);
        set_to_sums(1, &mix.dumped.cost, weight, j, &dumped->cost);
        set_to_sums(n, mix.dumped.gradient, weight, j, dumped->gradient);
        set_to_sums(triangle, mix.dumped.hessian, weight, j, dumped->hessian);
    }
}

TC_INLINE void weigh_dumping(block b, const dumping *dumped) {
    *cost(b, TC_HERE) += dumped->cost;
    for (int m = 0; m < b.n; m++)
        rows(b, TC_GRADIENT)[m] += dumped->gradient[m];
    for (int i = 0; i < TC_TRIANGLE(b.n); i++)
        rows(b, TC_HESSIAN)[i] += dumped->hessian[i];
}

#endif
