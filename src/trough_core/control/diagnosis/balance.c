/* The heat that a loop, or a stretch of it, must have absorbed: what it kept, lost and passed on.
 * A failure shows as heat that no light could have given. */
#include "control/diagnosis/parts.h"

#define TC_WIDTH 1
#include "model/tube.h"

/* Slack: K in a usual period; and shares of the heat stored, of a flow's change and a focus's. */
#define LEAST_SLACK 0.15
#define INERTIA_ERROR 0.15
#define HEAVY_ERROR 2.0
#define LATE_FLOW 0.5
#define LATE_FOCUS 0.1
/* Share of an outlet's surprise that the rest of the tube is taken to have too. */
#define UPSTREAM_SURPRISE 0.75

void tc_find_capacities(tc_controller *c) {
    const double usual = 0.5 * (c->plant.t_min + c->plant.t_max);
    c->health.oil_capacity = curve_at(c->tracked.capacity, usual).value;
    c->health.per_joule = 1 / (c->health.oil_capacity + c->tracked.metal_capacity);
}

double tc_mean_flow(const tc_controller *c, int loop) {
    const double from = *tc_of_loop(c, loop, TC_FLOW_BEFORE),
                 to = *tc_of_loop(c, loop, TC_LAST_FLOW);
    const double moving =
        tc_min(fabs(to - from) * c->plant.valve_stroke / (c->watch.elapsed + 1e-9), 1);
    return *tc_of_loop(c, loop, TC_SHARE) * (to + 0.5 * moving * (from - to));
}

int tc_balance_stretches(tc_controller *c, int loop) {
    const int n = c->collectors;
    tc_part_health *part = tc_parts_of(c, loop);
    const double *t = tc_temperatures(c, loop), per_joule = c->watch.elapsed * c->health.per_joule;
    const double passage = tc_passage(c);
    double rise = c->tracked.t_in - c->health.sky->t_in, mean = c->tracked.t_in - 0.5 * rise;
    for (int j = 0; j <= n; j++) {
        const double next_mean = t[j] - tc_learnt_error(c, loop, j) - 0.5 * part[j].rise;
        const double loss = curve_at(c->tracked.loss, 0.5 * (mean + next_mean)).value;
        part[j].carry = passage * tc_per_stretch(n, j) * (next_mean - mean);
        part[j].heat = 0.5 * (rise + part[j].rise) + loss * per_joule;
        rise = part[j].rise, mean = next_mean;
        if (isnan(part[j].heat)) {
            part[j].heat = part[j].carry = 0;
            return 0;
        }
    }
    return 1;
}

/* How much hotter the trusted thermometers read than the estimator has let itself believe. */
static double unbelieved(const tc_controller *c, int loop, double *at_outlet) {
    const int n = c->last.sections > 1 ? c->collectors : 0;
    const double outlet = *tc_believed(c, loop, c->rows.states + c->tracked.states - 1);
    double count = *tc_of_loop(c, loop, TC_BELIEF) > TC_UNSEEN;
    double sum = *at_outlet = count * (*tc_of_loop(c, loop, TC_READING) - outlet);
    for (int k = 0; k < n; k++) {
        const int state = c->rows.states + tc_thermometer_state(&c->tracked, n, k);
        const double miss = *tc_believed(c, loop, c->rows.reading + k) -
                            *tc_believed(c, loop, c->rows.bias + k) - *tc_believed(c, loop, state);
        if (!isnan(miss))
            sum += miss, count++;
    }
    return (n || !c->tracked.cells ? 1 : UPSTREAM_SURPRISE) * sum / count;
}

void tc_balance_loop(tc_controller *c, int loop) {
    const tc_model *model = &c->tracked;
    const double per_joule = c->health.per_joule, loss = *tc_believed(c, loop, c->rows.loss);
    double at_outlet, stored = *tc_believed(c, loop, c->rows.stored);
    if (!model->cells)
        stored = *tc_believed(c, loop, c->rows.states) / per_joule;
    stored += unbelieved(c, loop, &at_outlet) / per_joule;
    const double outlet = *tc_believed(c, loop, c->rows.states + model->states - 1) + at_outlet;
    const double carrying = stored_heat(model, outlet) - stored_heat(model, model->t_in);

    tc_loop_health *h = &c->health.loops[loop];
    const double elapsed = c->watch.elapsed, warming = (stored - h->stored) * per_joule;
    const tc_balance before = h->balance;
    tc_balance *b = &h->balance;
    *b = (tc_balance){0};
    if (h->is_tracked > 0 && isfinite(stored)) {
        *b = (tc_balance){.is_known = 1,
                          .warming = warming,
                          .kept = warming + loss * elapsed * per_joule,
                          .carry = model->turnover * elapsed * 0.5 * (carrying + h->carrying) *
                                   per_joule,
                          .sun = tc_sun_heat(c, loop) * *tc_of_loop(c, loop, TC_FOCUS),
                          .flow = h->flow,
                          .focus = *tc_of_loop(c, loop, TC_FOCUS)};
        b->slack =
            LEAST_SLACK * tc_periods(c) +
            (tc_is_heavy(c) ? tc_max(tc_inertia(c), HEAVY_ERROR) : INERTIA_ERROR) * fabs(warming) +
            before.is_known * (LATE_FLOW * fabs((b->flow - before.flow) * b->carry) +
                               LATE_FOCUS * fabs(b->sun - before.sun));
    }
    h->is_tracked = isfinite(stored) && tc_is_in_service(c, loop);
    h->stored = h->is_tracked > 0 ? stored : 0, h->carrying = h->is_tracked > 0 ? carrying : 0;
}
