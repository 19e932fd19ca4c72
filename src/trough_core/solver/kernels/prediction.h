/* A tube's outlets over the horizon, and their derivatives by the planned flows. */
#ifndef TC_PREDICTION_H
#define TC_PREDICTION_H

#include "model/tube.h"
#include "solver/kernels/block.h"

/* Share of a period that a valve counts as being on its way, at most. At 1, the end of its reach
 * would have no effect on the period, and the optimiser would lose its way. */
#define LONGEST_TRAVEL 0.6

/* Each period's mean flow, and its derivative by the flow before, which a slow valve leaves late.
 */
typedef struct mean_flows {
    vec u[TC_MAX_HORIZON], by_last[TC_MAX_HORIZON];
} mean_flows;

TC_INLINE void find_mean_flows(block b, mean_flows *flows) {
    const double reach = b.problem->reach;
    for (int m = 0; m < b.n; m++) {
        const vec u = plan(b, TC_HERE)[m];
        flows->u[m] = u;
        flows->by_last[m] = ZERO;
        if (reach == 0)
            continue;

        const vec move = u - (m ? plan(b, TC_HERE)[m - 1] : *rows(b, TC_LAST_FLOW));
        const vec time = vabs(move) * (1 / reach), most = splat(LONGEST_TRAVEL);
        const vec slope = vmin(time, most);
        flows->by_last[m] = slope;
        flows->u[m] -= pick(move < 0, splat(-reach), splat(reach)) * slope * (time - 0.5 * slope);
    }
}

/* The outlets that the oil left in the tube is headed for, if the flow then follows the sun.
 * A horizon shorter than the oil's passage would otherwise hide a hot slug by slowing it down. */
typedef struct prospect {
    vec t[TC_STRETCHES], by_flow[TC_STRETCHES][TC_MAX_HORIZON];
} prospect;

/* From derivatives by the first `count` mean flows to those by the planned ones. */
TC_INLINE void chain(int count, const mean_flows *flows, vec share, const vec *by_mean,
                     vec *by_flow) {
    for (int i = 0; i < count; i++) {
        const vec by_next = i + 1 < count ? by_mean[i + 1] * flows->by_last[i + 1] : ZERO;
        by_flow[i] = share * (by_mean[i] * (1 - flows->by_last[i]) + by_next);
    }
}

/* Forward sensitivities: each move adds a direction, carried through every later step.
 * The loops get `share` of the flows. Nothing is stored in the block. */
TC_APART void predict_tube(block b, const mean_flows *flows, vec share, vec *t, vec *jacobian,
                           prospect *ahead) {
    tc_model copied = b.problem->model, *model = &copied; /* so that no store can alias it */
    const int last = model->states - 1, uneven = b.problem->uneven,
              each = model->cells / TC_STRETCHES;
    const vec *pattern = rows(b, TC_STATE) + model->states, *steady = pattern + model->cells;
    vec x[TC_MAX_STATES], by_flow[TC_MAX_STATES * TC_MAX_HORIZON], above_mean[TC_PREDICTED_CELLS];
    copy(model->states, rows(b, TC_STATE), x);
    for (int m = 0; m < b.n; m++) {
        if (m == 1 && !uneven) /* long steps would smear the slugs that the prospect weighs */
            tc_model_lengthen_steps(model);
        const tube_flow flow = tube_flow_at(model, share * flows->u[m]);
        for (int i = 0; i <= last; i++)
            by_flow[i * b.n + m] = ZERO;
        for (int cell = 0; uneven && cell < model->cells; cell++)
            above_mean[cell] = pattern[cell] * rows(b, TC_POWER)[m];
        for (int step = 0; step < model->substeps; step++)
            tube_step(model, 0, x, flow,
                      (sunlight){rows(b, TC_POWER)[m], uneven ? above_mean : NULL, 1},
                      (tangents){by_flow, m + 1, b.n, m, NULL});
        t[m] = x[last];
        chain(m + 1, flows, share, &by_flow[last * b.n], &jacobian[AT(m, 0)]);
    }
    /* The metal counts too, or low flow would pass for cooling by keeping heat in the wall. */
    const vec metal = metal_share(model, splat(b.problem->reference[b.n - 1]));
    for (int k = 0; uneven && k < TC_STRETCHES; k++) {
        vec sum = ZERO, by_mean[TC_MAX_HORIZON];
        for (int m = 0; m < b.n; m++)
            by_mean[m] = ZERO;
        for (int i = 2 * k * each + 1; i < 2 * (k + 1) * each; i += 2) {
            sum += x[i] + metal * (x[i - 1] - x[i]);
            for (int m = 0; m < b.n; m++)
                by_mean[m] +=
                    (1 - metal) * by_flow[i * b.n + m] + metal * by_flow[(i - 1) * b.n + m];
        }
        ahead->t[k] = b.problem->reference[b.n - 1] + sum * (1.0 / each) - steady[k];
        chain(b.n, flows, share * (1.0 / each), by_mean, ahead->by_flow[k]);
    }
}

TC_INLINE void weigh_prospect(block b, const prospect *ahead) {
    /* Periods of error at the outlet that each stretch counts as, from the inlet on. */
    static const double periods[TC_STRETCHES] = {5, 3.5, 2.5, 1.75};
    for (int k = 0; k < TC_STRETCHES; k++) {
        const double weight = periods[k] * b.problem->error_weight;
        const vec error = ahead->t[k] - b.problem->reference[b.n - 1];
        *cost(b, TC_HERE) += weight * error * error;
        for (int m = 0; m < b.n; m++)
            rows(b, TC_GRADIENT)[m] += 2 * weight * error * ahead->by_flow[k][m];
        add_outer(b.n, ahead->by_flow[k], splat(2 * weight), rows(b, TC_HESSIAN));
    }
}

#endif
