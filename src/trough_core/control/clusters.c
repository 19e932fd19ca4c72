#include "control/clusters.h"

#include <math.h>

#include "control/controller.h"

static void add_rows(const tc_agents *agents, const double *from, double weight, int first,
                     int count, double *to) {
    for (int row = first; row < first + count; row++)
        to[row * agents->width] += weight * from[row * agents->width];
}

static void scale_rows(const tc_agents *agents, double factor, int first, int count,
                       double *agent) {
    for (int row = first; row < first + count; row++)
        agent[row * agents->width] *= factor;
}

void tc_merge_clusters(tc_controller *c, const int32_t *labels) {
    tc_agents *clusters = &c->clusters;
    const int n = c->problem.horizon, width = clusters->width, states = tc_state_rows(&c->problem);
    const int means = tc_row(TC_POWER, n), mean_rows = tc_row(TC_FORCE, n) - means;
    const int state = tc_row(TC_STATE, n);
    clusters->count = 0;
    for (int i = 0; i < c->plant.loops; i++)
        if (labels[i] >= clusters->count)
            clusters->count = labels[i] + 1;
    for (int j = 0; j < clusters->count; j++)
        for (int row = 0; row < clusters->anchor; row++)
            if (row < TC_SUBFIELD || row > TC_END_LOOP)
                tc_agent(clusters, j)[row * width] = 0;

    for (int i = 0; i < c->plant.loops; i++) {
        const double *loop = tc_agent(&c->loops, i);
        const double weight = loop[TC_WEIGHT * width],
                     flow = weight * tc_max(loop[TC_LAST_FLOW * width], c->problem.u_min);
        double *cluster = tc_agent(clusters, labels[i]);
        cluster[TC_WEIGHT * width] += weight;
        cluster[TC_LAST_FLOW * width] += flow;
        add_rows(clusters, loop, weight, TC_LOWEST, 2, cluster);
        add_rows(clusters, loop, weight, means, mean_rows, cluster);
        add_rows(clusters, loop, flow, state, states, cluster);
    }
    for (int j = 0; j < clusters->count; j++) {
        double *cluster = tc_agent(clusters, j);
        const double weight = cluster[TC_WEIGHT * width], flow = cluster[TC_LAST_FLOW * width];
        const int bounded = weight > 0 && c->problem.reach > 0;
        cluster[TC_LOWEST * width] =
            bounded ? cluster[TC_LOWEST * width] / weight : c->problem.u_min;
        cluster[TC_HIGHEST * width] = bounded ? cluster[TC_HIGHEST * width] / weight : 1;
        if (weight == 0)
            continue;
        cluster[TC_LAST_FLOW * width] /= weight;
        scale_rows(clusters, 1 / weight, means, mean_rows, cluster);
        scale_rows(clusters, 1 / flow, state, states, cluster);
    }
}

void tc_split_clusters(tc_controller *c, const int32_t *labels) {
    for (int i = 0; i < c->plant.loops; i++)
        for (int m = 0; m < 2 * c->problem.horizon; m++) /* plan, then outlets */
            *tc_value(&c->loops, i, TC_AGREED, m) =
                *tc_value(&c->clusters, labels[i], TC_AGREED, m);
}

void tc_share_by_need(tc_controller *c, const int32_t *labels) {
    const int n = c->problem.horizon;
    const double u_min = c->problem.u_min;
    tc_agents *loops = &c->loops, *clusters = &c->clusters;
    tc_request request = {.task = TC_LOCAL, .rounds = 3, .first = 1};
    request.hurry = isfinite(c->aladin.until) ? c->aladin.until : 0;
    for (int m = 0; m < n; m++) {
        request.price[m] = c->aladin.price[m];
        request.shrink[m] = 1;
    }
    tc_agents_pad(loops);
    tc_agents_work(loops, &request, 0, tc_chunks(loops->count));

    for (int m = 0; m < n; m++) {
        /* A cluster's answer is spent, so its row can add up the mean need of its loops. */
        double spare = c->aladin.pump.budget;
        for (int j = 0; j < clusters->count; j++) {
            spare -= *tc_value(clusters, j, TC_WEIGHT, 0) * *tc_value(clusters, j, TC_AGREED, m);
            *tc_value(clusters, j, TC_ANSWER, m) = 0;
        }
        for (int i = 0; i < loops->count; i++)
            if (*tc_value(loops, i, TC_WEIGHT, 0) > 0)
                *tc_value(clusters, labels[i], TC_ANSWER, m) +=
                    *tc_value(loops, i, TC_ANSWER, m) /
                    *tc_value(clusters, labels[i], TC_WEIGHT, 0);
        for (int i = 0; i < loops->count; i++) {
            const double allowed = tc_min(*tc_value(clusters, labels[i], TC_AGREED, m) +
                                              tc_max(spare, 0) / c->aladin.pump.loops,
                                          1);
            const double needed = *tc_value(clusters, labels[i], TC_ANSWER, m);
            double u = *tc_value(loops, i, TC_ANSWER, m);
            if (needed > allowed)
                u = u_min + (u - u_min) * (allowed - u_min) / (needed - u_min);
            else if (needed < allowed && c->aladin.price[m] > 0)
                u = 1 - (1 - u) * (1 - allowed) / (1 - needed);
            /* A need that is not a number falls back on an equal share. */
            *tc_value(loops, i, TC_AGREED, m) = isfinite(needed) ? u : allowed;
        }
    }
}
