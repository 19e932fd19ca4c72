#include "control/readings.h"

#include <math.h>
#include <string.h>

#include "control/controller.h"
#include "control/kernels/kernels.h"

#define MOST_PUMP_FLOW 1e6
#define COOLING_MARGIN 1.25
/* Kelvins added to the last good inlet or ambient, which asks for more flow. */
#define WARM_GUESS 3.0

static int within(double value, double low, double high) { return value >= low && value <= high; }

/* Keeps the last good value in place of a bad one, and then returns `fault`. */
static unsigned take(double *kept, double value, double low, double high, unsigned fault) {
    if (!within(value, low, high))
        return fault;
    *kept = value;
    return 0;
}

double tc_median(double *values, int count) {
    for (int i = 1; i < count; i++)
        for (int j = i; j > 0 && values[j] < values[j - 1]; j--) {
            const double larger = values[j - 1];
            values[j - 1] = values[j], values[j] = larger;
        }
    return count ? 0.5 * (values[(count - 1) / 2] + values[count / 2]) : NAN;
}

double tc_median_dni(const double *dni, int count, const tc_verdict *dim, int *in_range) {
    double good[TC_MAX_PYRHELIOMETERS];
    int kept = *in_range = 0;
    for (int k = 0; k < count; k++) {
        *in_range += within(dni[k], TC_LEAST_DNI, TC_MOST_DNI);
        if (within(dni[k], TC_LEAST_DNI, TC_MOST_DNI) && !(dim && dim[k].is_named > 0))
            good[kept++] = dni[k];
    }
    return kept || !dim ? tc_median(good, kept) : tc_median_dni(dni, count, NULL, in_range);
}

static unsigned take_pyrheliometers(tc_controller *c, const tc_measurement *m) {
    int good;
    c->station = tc_median_dni(m->pyrheliometers, m->pyrheliometer_count,
                               c->settings.diagnose ? c->health.sky->dim : NULL, &good);
    return good && good < m->pyrheliometer_count ? TC_BAD_PYRHELIOMETER : 0;
}

static unsigned take_field_readings(tc_controller *c, const tc_measurement *m) {
    tc_problem *problem = &c->problem;
    tc_memory *last = &c->last;
    unsigned faults = take(&last->t_in, m->t_in, TC_COLDEST, tc_hottest(c), TC_BAD_T_IN);
    faults |= take(&last->t_ambient, m->t_ambient, -70, 70, TC_BAD_T_AMBIENT);
    faults |= take(&last->optics, m->optics ? *m->optics : 1, 0, 1.5, TC_BAD_OPTICS);
    faults |= take(&last->flow_limit, m->flow_limit ? *m->flow_limit : c->plant.flow_limit, 0,
                   tc_max(MOST_PUMP_FLOW, c->plant.flow_limit), TC_BAD_FLOW_LIMIT);
    for (int k = 0; k < problem->horizon; k++) {
        faults |=
            take(&problem->reference[k], m->t_ref[k], TC_COLDEST, tc_hottest(c), TC_BAD_T_REF);
        if (c->settings.protect)
            problem->reference[k] = tc_min(problem->reference[k], c->plant.t_max);
    }
    problem->model.t_in = last->t_in + (faults & TC_BAD_T_IN ? WARM_GUESS : 0);
    tc_model_set_ambient(&problem->model, &c->plant,
                         last->t_ambient + (faults & TC_BAD_T_AMBIENT ? WARM_GUESS : 0));
    c->tracked.t_in = problem->model.t_in;
    memcpy(c->tracked.loss, problem->model.loss, sizeof c->tracked.loss);
    return faults | (m->pyrheliometers ? take_pyrheliometers(c, m) : 0);
}

void tc_hold(tc_controller *c, int loop, double flow) {
    double *weight = tc_value(&c->loops, loop, TC_WEIGHT, 0);
    *tc_value(&c->loops, loop, TC_HELD_FLOW, 0) = tc_clamp(flow, c->problem.u_min, 1);
    c->idle += *weight > 0;
    *weight = 0;
}

void tc_hold_safe(tc_controller *c, int loop, double sun) {
    const int width = c->loops.width;
    double *agent = tc_agent(&c->loops, loop);
    /* The loop may be in a sun that the sensor is not. */
    const double inferred = c->last.sections == 1 && c->plant.loops > 1
                                ? agent[TC_FULL_SUN * width]
                                : sun + agent[TC_SHADE * width];
    const double power = tc_max(agent[TC_CLEANLINESS * width], 1) * tc_max(sun, inferred);
    const double need = tc_steady_flow(&c->problem, power, c->problem.reference[0]);
    tc_hold(c, loop, tc_max(COOLING_MARGIN * need, 0.98 * agent[TC_LAST_FLOW * width]));
}

void tc_note_faults(tc_controller *c, const tc_measurement *m, int loop, unsigned faults,
                    tc_findings *found) {
    if (m->in_service && !m->in_service[loop]) {
        static const tc_field cleared[] = {TC_WEIGHT, TC_HELD_FLOW, TC_TRACKED, TC_OUTLET_UNMOVED};
        for (size_t k = 0; k < sizeof cleared / sizeof *cleared; k++)
            *tc_value(&c->loops, loop, cleared[k], 0) = 0;
        *tc_value(&c->loops, loop, TC_BELIEF, 0) = TC_UNSEEN;
        c->idle++;
        return;
    }
    /* Thermometers that are all sound stand in for the outlet's. */
    const int is_watched = c->last.sections > 1 && !(faults & TC_BAD_T_COLLECTOR);
    if (faults & ((is_watched ? 0 : TC_OUTLET_UNKNOWN) | TC_SUN_UNKNOWN)) {
        const double sun = *tc_value(&c->loops, loop, TC_SUN, 0);
        const double brightest = tc_max(tc_absorbed_per_dni(c, loop) * TC_BRIGHTEST_SUN, sun);
        tc_hold_safe(c, loop, faults & TC_SUN_UNKNOWN ? brightest : sun);
    }
    if (found->of_loops)
        found->of_loops[loop] = (uint16_t)faults;
    found->all |= faults;
}

unsigned tc_take_readings(tc_controller *c, const tc_measurement *m, uint16_t *loop_faults) {
    tc_findings found = {take_field_readings(c, m), loop_faults};
    if (loop_faults)
        memset(loop_faults, 0, (size_t)c->plant.loops * sizeof *loop_faults);
    c->idle = 0;
    tc_control_kernels_on(c->loops.path)->read(c, m, &found);
    return found.all;
}

/* After a bad stamp, the next may carry on from it, or from the time before it. */
unsigned tc_take_time(tc_controller *c, double stamp, double *elapsed) {
    tc_memory *last = &c->last;
    const double period = c->settings.period;
    const double by_stamp = stamp - last->stamp, by_time = stamp - last->time;
    const double step = fabs(by_stamp - period) < fabs(by_time - period) ? by_stamp : by_time;
    unsigned fault = !within(stamp, -1e15, 1e15)      ? TC_BAD_TIME
                     : last->steps == 0               ? 0
                     : by_stamp == 0                  ? TC_REPEATED_TIME
                     : step <= 0                      ? TC_BACKWARD_TIME
                     : step > TC_LONGEST_GAP * period ? TC_TIME_GAP
                                                      : 0;
    /* Without a clock, outlets that have moved show that a period has passed. */
    *elapsed = last->steps == 0 || fault == TC_TIME_GAP ? INFINITY
               : !fault                                 ? step
               : last->outlets_moved > 0                ? period
                                                        : 0;
    last->time = fault ? last->time + tc_min(*elapsed, period) : stamp;
    last->stamp = fault == TC_BAD_TIME ? last->time : stamp;
    return fault;
}
