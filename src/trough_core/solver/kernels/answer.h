/* A chunk of agents answers a request. */
#ifndef TC_ANSWER_H
#define TC_ANSWER_H

#include "solver/kernels/sensitivities.h"
#include "solver/kernels/sqp.h"
#include "solver/kernels/warm_start.h"

/* Each phase passes over the whole chunk, so that the processor overlaps neighbouring blocks. */
TC_INLINE void answer_local(chunk c, const tc_request *request, tc_sums *sums) {
    tally sum = {ZERO, ZERO, ZERO, ZERO, ZERO};
    int waiting[TC_CHUNK], count = c.blocks;
    for (int i = 0; i < count; i++) {
        sqp_start(block_of(c, i), request);
        waiting[i] = i;
    }
    for (int round = 0; count > 0 && request->rounds >= 0; round++) {
        const double start = tc_now(c.agents);
        differentiate(c, waiting, count, request->first && round == 0);
        for (int i = 0; i < count; i++)
            convexify(block_of(c, waiting[i]));
        sums->sensitivity_time += tc_now(c.agents) - start;
        const int last =
            round + 1 >= request->rounds || (request->hurry != 0 && start > request->hurry);
        int unfinished = 0;
        for (int i = 0; i < count; i++) {
            const block b = block_of(c, waiting[i]);
            if (round == 0)
                judge_agreed(b, request, &sum);
            if (request->rounds > 0 && sqp_iterate(b, request, round, last, &sum))
                waiting[unfinished++] = waiting[i];
        }
        count = unfinished;
    }
    for (int i = 0; i < c.blocks; i++) {
        const block b = block_of(c, i);
        vec distance = ZERO;
        for (int m = 0; m < c.n; m++)
            distance = vmax(vabs(rows(b, TC_ANSWER)[m] - plan(b, TC_AGREED)[m]), distance);
        sum.residual = vmax(only(*rows(b, TC_WEIGHT) > 0, distance), sum.residual);
    }
    sums->cost = lane_sum(sum.cost);
    sums->rise = lane_sum(sum.rise);
    sums->gap = lane_sum(sum.gap);
    sums->residual = lane_max(sum.residual);
    sums->violation = lane_max(sum.violation);
}

TC_INLINE void answer_price(chunk c, const tc_request *request, tc_sums *sums) {
    vec slope[TC_MAX_TRIANGLE];
    for (int i = 0; i < TC_TRIANGLE(c.n); i++)
        slope[i] = ZERO;
    for (int i = 0; i < c.blocks; i++) {
        const block b = block_of(c, i);
        vec linear[TC_MAX_HORIZON];
        for (int m = 0; m < c.n; m++)
            linear[m] = rows(b, TC_GRADIENT)[m] + request->price[m];
        qp q;
        const vec *factors = qp_solve(b, &q, linear, ZERO, flip(NONE));
        if (request->wants_slope)
            add_inverse(c.n, factors, *rows(b, TC_WEIGHT), slope);
    }
    for (int i = 0; request->wants_slope && i < TC_TRIANGLE(c.n); i++)
        sums->slope[i] = lane_sum(slope[i]);
}

TC_INLINE void answer_request(chunk c, const tc_request *request, tc_sums *sums) {
    tc_sums_clear(sums, 0, 0);
    if (request->task == TC_LOCAL)
        answer_local(c, request, sums);
    else if (request->task == TC_RESPOND)
        answer_price(c, request, sums);
    for (int i = 0; request->task == TC_WARM && i < c.blocks; i++)
        warm_start(block_of(c, i), request->shift);
    for (int m = 0; m < c.n; m++) {
        vec flow = ZERO;
        for (int i = 0; i < c.blocks; i++)
            flow += *rows(block_of(c, i), TC_WEIGHT) * rows(block_of(c, i), TC_ANSWER)[m];
        sums->flow[m] = lane_sum(flow);
    }
}

#endif
