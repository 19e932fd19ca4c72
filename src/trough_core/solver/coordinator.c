/* Only the pump couples the agents, so the QP is solved in its few prices, by Newton's method on
 * the dual. Each trial price costs one small QP per agent, and brings back only sums. */
#include "solver/coordinator.h"

#include <math.h>

#define TC_WIDTH 1
#include "solver/kernels/dense.h"

#define MOST_TRIALS 400

typedef struct dual {
    tc_price_solver *solver;
    tc_agents *agents;
    tc_pump pump;
    tc_sums *sums;
    tc_request request;
    double until;
    int n, trials, failed;
} dual;

static double demand(const dual *d, int m) { return d->sums->flow[m] - d->pump.budget; }

static double imbalance(const dual *d) {
    double worst = 0;
    for (int m = 0; m < d->n; m++)
        worst = tc_max(worst, d->request.price[m] > 0 ? fabs(demand(d, m)) : demand(d, m));
    return worst;
}

/* Returns whether the search is over. */
static int try_price(dual *d) {
    d->failed = tc_agents_ask(d->agents, &d->request, d->sums);
    return d->failed || imbalance(d) <= 1e-12 * d->pump.loops || ++d->trials >= MOST_TRIALS ||
           (isfinite(d->until) && tc_now(d->agents) > d->until);
}

/* Newton's step, bent so that no price turns negative. */
static void newton_step(const dual *d, double damping, double *step) {
    const int n = d->n;
    const double *price = d->request.price;
    mask free[TC_MAX_HORIZON];
    for (int m = 0; m < n; m++) {
        free[m] = price[m] > 0 || demand(d, m) > 0;
        step[m] = 0;
    }
    for (int blocking = 0; blocking >= 0;) {
        double factors[TC_MAX_TRIANGLE], more[TC_MAX_HORIZON], length = 1;
        copy(TC_TRIANGLE(n), d->sums->slope, factors);
        for (int m = 0; m < n; m++) {
            factors[AT(m, m)] += damping;
            more[m] = damping * step[m] - demand(d, m);
        }
        add_product(n, d->sums->slope, step, more);
        factor(n, factors, free, damping);
        solve(n, factors, more);
        blocking = -1;
        for (int m = 0; m < n; m++)
            if (free[m] && more[m] > 0 && price[m] + step[m] < length * more[m]) {
                length = (price[m] + step[m]) / more[m];
                blocking = m;
            }
        for (int m = 0; m < n; m++)
            step[m] -= length * more[m];
        if (blocking >= 0) {
            free[blocking] = 0;
            step[blocking] = -price[blocking];
        }
    }
}

/* Returns the step's largest entry, or INFINITY if a step that is not `needed` was not found. */
static double find_step(const dual *d, double damping, int needed, double *step) {
    int found = 0;
    if (d->solver) {
        double demands[TC_MAX_HORIZON];
        for (int m = 0; m < d->n; m++)
            demands[m] = demand(d, m);
        const tc_price_qp qp = {d->sums->slope, demands, d->request.price, damping};
        found = !d->solver->solve(d->solver->context, &qp, step);
        if (!found && !needed)
            return INFINITY;
        d->solver->rescues += !found;
    }
    if (!found)
        newton_step(d, damping, step);
    double largest = 0;
    for (int m = 0; m < d->n; m++)
        largest = tc_max(fabs(step[m]), largest);
    return largest;
}

static double ascent(const dual *d, const double *step) {
    double slope = 0;
    for (int m = 0; m < d->n; m++)
        slope += demand(d, m) * step[m];
    return slope;
}

/* The dual is concave and piecewise quadratic, so its slope along the step brackets the top.
 * Returns the share of the step taken, or 0 when the search is over. */
static double line_search(dual *d, const double *step) {
    const double first_slope = ascent(d, step);
    double start[TC_MAX_HORIZON], low = 0, high = 1, length = 1;
    if (!(first_slope > 0))
        return 0;
    copy(d->n, d->request.price, start);
    for (;;) {
        for (int m = 0; m < d->n; m++)
            d->request.price[m] = tc_max(start[m] + length * step[m], 0);
        if (try_price(d))
            return 0;
        const double slope = ascent(d, step);
        if (slope >= -0.02 * first_slope && (length == 1 || slope <= 0.5 * first_slope))
            return length;
        *(slope > 0 ? &low : &high) = length;
        if (high - low < 1e-9)
            return 0;
        double bent[TC_MAX_HORIZON] = {0};
        add_product(d->n, d->sums->slope, step, bent);
        length += slope / dot(d->n, bent, step);
        if (!(length > low && length < high))
            length = low > 0 ? 0.5 * (low + high) : 0.25 * high;
    }
}

int tc_coordinate(tc_agents *agents, tc_pump pump, double until, double *price, tc_sums *sums) {
    return tc_coordinate_by(NULL, agents, pump, until, price, sums);
}

int tc_coordinate_by(tc_price_solver *solver, tc_agents *agents, tc_pump pump, double until,
                     double *price, tc_sums *sums) {
    dual d = {solver, agents, pump, sums, {.task = TC_RESPOND}, until, agents->problem->horizon,
              0,      0};
    const double typical = tc_typical_curvature(agents->problem);
    double radius = 0.1 * typical;
    copy(d.n, price, d.request.price);
    for (int m = 0; m < d.n; m++) {
        radius = tc_max(radius, price[m]);
        /* `sums` still holds the local step's totals, which tell whether the pump will bind. */
        d.request.wants_slope |= price[m] > 0 || demand(&d, m) > 0;
    }
    int over = try_price(&d);
    if (!over && !d.request.wants_slope) {
        d.request.wants_slope = 1;
        over = try_price(&d);
    }
    while (!over) {
        /* Where every agent is on a bound the dual is flat, and only a radius limits the step. */
        double step[TC_MAX_HORIZON], size = find_step(&d, 1e-15 * pump.loops / typical, 0, step);
        if (!(size <= radius))
            size = find_step(&d, imbalance(&d) / radius, 1, step);
        const double length = line_search(&d, step);
        radius = length == 1 ? tc_max(radius, 4 * size) : 2 * length * size;
        over = length == 0;
    }
    copy(d.n, d.request.price, price);
    return d.failed;
}
