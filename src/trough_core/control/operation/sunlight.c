/* How much of the sunlight the field may take. Every loop gives up the same share. */
#include "control/operation/operation.h"

#include <math.h>

#include "control/controller.h"
#include "control/estimator.h"

#define TC_WIDTH 1
#include "model/lumped.h"

/* Defocus holds the outlets this many kelvins above the ramp, to let flow do it first. */
#define ABOVE_RAMP 1.0
#define RAMP_TIME 150.0 /* s in which a miss is made up */
#define MOST_MISS 4.0   /* K */
#define FULL_FLOW 0.95
#define RAMP_GAIN 0.3
#define DEMAND_TIME 600.0 /* s */

double tc_mean_loss(const tc_controller *c, double t_out) {
    const tc_model *model = &c->problem.model;
    const double middle = curve_at(model->loss, 0.5 * (model->t_in + t_out)).value;
    return (curve_at(model->loss, model->t_in).value + 4 * middle +
            curve_at(model->loss, t_out).value) /
           6;
}

/* By the outlets' measured rise, so that it holds whatever the true inertia is. */
static double power_for_ramp(tc_controller *c, double power) {
    tc_sequencer *s = &c->sequencer;
    const double capacity =
        curve_at(c->problem.model.capacity, s->mixed).value + c->plant.tube.metal_capacity;
    const double rate = c->operation.warming_rate,
                 wanted = rate + tc_min(s->ramp + ABOVE_RAMP - s->mixed, MOST_MISS) /
                                     tc_max(RAMP_TIME, 4 * c->watch.elapsed);
    const double gain = RAMP_GAIN * tc_min(c->watch.elapsed / TC_USUAL_PERIOD, 1);
    /* Once the power block cools the inlet, flow can hold the ramp for as long as there is more. */
    const double most_flow = tc_min(c->last.flow_limit / (c->plant.loops * c->plant.flow_max), 1);
    if (s->mode == TC_PRODUCTION && tc_mean_in_service(c, TC_LAST_FLOW) < FULL_FLOW * most_flow)
        s->allowed = INFINITY;
    else if (s->allowed == 0)
        s->allowed = tc_mean_loss(c, s->mixed) + capacity * rate;
    else
        s->allowed += gain * capacity * (wanted - s->rise);
    return s->allowed = tc_clamp(s->allowed, 1e-9, power + capacity * rate);
}

/* The mean of the loops in service, W/m. */
static double carried_off(const tc_controller *c, double *loops) {
    const tc_model *model = &c->problem.model;
    double sum = 0;
    *loops = 0;
    for (int i = 0; i < c->plant.loops; i++) {
        const double read = tc_temperatures(c, i)[tc_collectors(&c->plant)];
        if (!tc_is_in_service(c, i))
            continue;
        ++*loops;
        sum += *tc_value(&c->loops, i, TC_LAST_FLOW, 0) * *tc_value(&c->loops, i, TC_SHARE, 0) *
               (stored_heat(model, isnan(read) ? c->sequencer.mixed : read) -
                stored_heat(model, model->t_in));
    }
    return sum * model->turnover / tc_max(*loops, 1);
}

static double power_for_demand(tc_controller *c) {
    tc_sequencer *s = &c->sequencer;
    double loops;
    const double carried = carried_off(c, &loops),
                 wanted = s->demand / (c->plant.length * tc_max(loops, 1));
    /* Only while the demand is what limits the heat does a miss say anything of the model. */
    if (s->planned_focus < 1 && s->planned_focus > 0 && s->is_ramping == 0 && wanted > 0)
        s->demand_gain +=
            tc_clamp(1 - carried / wanted, -0.2, 0.2) * tc_min(c->watch.elapsed / DEMAND_TIME, 0.5);
    s->demand_gain = tc_clamp(s->demand_gain, -0.4, 0.6);
    return (wanted + (wanted > 0) * tc_mean_loss(c, c->problem.reference[0])) *
           (1 + s->demand_gain);
}

void tc_limit_sunlight(tc_controller *c, double power) {
    tc_sequencer *s = &c->sequencer;
    const int is_asked =
        isfinite(s->demand) && (s->mode == TC_PRODUCTION || s->mode == TC_SHUT_DOWN);
    s->planned_focus = s->is_stowed > 0 ? 0
                       : is_asked       ? tc_clamp(power_for_demand(c) / power, 0, 1)
                                        : 1;
    /* The flows do not count on the ramp's defocus, so they rise until it is no longer needed. */
    s->focus = s->is_ramping > 0 ? tc_clamp(power_for_ramp(c, power) / power, 0, s->planned_focus)
                                 : s->planned_focus;
}
