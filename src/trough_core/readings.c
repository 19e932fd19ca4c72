/* From a measurement to the loops' agents, with a safe stand-in for whatever is wrong with it. */
#include "controller.h"

#include <math.h>

#define CLEAR_SKY 1000.0
#define COLDEST (-60.0)
#define MOST_PUMP_FLOW 1e6
#define COOLING_MARGIN 1.25
/* Kelvins added to the last good inlet or ambient, which asks for more flow. */
#define WARM_GUESS 3.0
/* No outlet falls at once this far below both its last reading and the inlet. */
#define IMPOSSIBLE_FALL 60.0
/* Kelvins that an unchanging outlet should have moved, and steps that a sun sensor sat still. */
#define FROZEN_OUTLET 3.0
#define FROZEN_SUN 10

static int within(double value, double low, double high) { return value >= low && value <= high; }

/* Keeps the last good value in place of a bad one, and then returns `fault`. */
static unsigned take(double *kept, double value, double low, double high, unsigned fault) {
    if (!within(value, low, high))
        return fault;
    *kept = value;
    return 0;
}

static double hottest(const tc_controller *c) { return c->plant.t_max + 300; }

static unsigned take_field_readings(tc_controller *c, const tc_measurement *m) {
    tc_problem *problem = &c->problem;
    tc_memory *last = &c->last;
    unsigned faults = take(&last->t_in, m->t_in, COLDEST, hottest(c), TC_BAD_T_IN);
    faults |= take(&last->t_ambient, m->t_ambient, -70, 70, TC_BAD_T_AMBIENT);
    faults |= take(&last->optics, m->optics ? *m->optics : 1, 0, 1.5, TC_BAD_OPTICS);
    faults |= take(&last->flow_limit, m->flow_limit ? *m->flow_limit : c->plant.flow_limit, 0,
                   tc_max(MOST_PUMP_FLOW, c->plant.flow_limit), TC_BAD_FLOW_LIMIT);
    for (int k = 0; k < problem->horizon; k++) {
        faults |= take(&problem->reference[k], m->t_ref[k], COLDEST, hottest(c), TC_BAD_T_REF);
        if (c->settings.protect)
            problem->reference[k] = tc_min(problem->reference[k], c->plant.t_max);
    }
    problem->model.t_in = last->t_in + (faults & TC_BAD_T_IN ? WARM_GUESS : 0);
    tc_model_set_ambient(&problem->model, &c->plant,
                         last->t_ambient + (faults & TC_BAD_T_AMBIENT ? WARM_GUESS : 0));
    return faults;
}

void tc_hold_safe(tc_controller *c, int loop, double sun) {
    const int width = c->loops.width;
    double *agent = tc_agent(&c->loops, loop);
    const double power = tc_max(agent[TC_CLEANLINESS * width], 1) * sun;
    const double need = tc_steady_flow(&c->problem, power, c->problem.reference[0]);
    const double flow = tc_max(COOLING_MARGIN * need, 0.98 * agent[TC_LAST_FLOW * width]);
    agent[TC_HELD_FLOW * width] = tc_clamp(flow, c->problem.u_min, 1);
    agent[TC_WEIGHT * width] = 0;
    c->idle++;
}

/* An outlet that repeats to the last bit is frozen once the sun or the flow should have moved it.
 * Without the estimator a model error could look the same, so others must be seen to move. */
static unsigned check_outlet(const tc_controller *c, double *agent, double t_out,
                             double sun_change) {
    const int width = c->loops.width, n = c->problem.horizon;
    const double t_in = c->problem.model.t_in;
    const double before = agent[TC_TRACKED * width] > 0 ? agent[TC_READING * width] : t_in - 100;
    double *unmoved = agent + TC_OUTLET_UNMOVED * width;
    if (!within(t_out, tc_max(tc_min(before, t_in) - IMPOSSIBLE_FALL, COLDEST), hottest(c)))
        return TC_BAD_T_OUT;
    if (t_out != before) {
        *unmoved = 0;
    } else if (c->settings.estimate || c->last.outlets_moved > 0) {
        const double miss = fabs(agent[(tc_row(TC_AGREED, n) + n) * width] - t_out);
        const int predicted = miss > 0.3 && agent[TC_FOCUS * width] == 1;
        *unmoved += tc_min(predicted ? miss : 0.03 * sun_change, FROZEN_OUTLET / 6);
    }
    return *unmoved >= FROZEN_OUTLET ? TC_FROZEN_T_OUT : 0;
}

/* Steady sun is common, so a sensor is frozen only if it sits still while nearly all others move.
 */
static unsigned check_sun(const tc_controller *c, double *agent, double dni) {
    const int width = c->loops.width, others = c->plant.loops - 1;
    double *unmoved = agent + TC_DNI_UNMOVED * width;
    if (!within(dni, -50, TC_MOST_DNI))
        return TC_BAD_DNI;
    if (dni != agent[TC_DNI * width])
        *unmoved = 0;
    else if (*unmoved < FROZEN_SUN)
        *unmoved = others >= 3 && c->last.suns_moved >= 0.8 * others ? *unmoved + 1 : 0;
    return *unmoved >= FROZEN_SUN ? TC_FROZEN_DNI : 0;
}

static unsigned take_applied(const tc_controller *c, const tc_measurement *m, int loop) {
    const int width = c->loops.width;
    double *agent = tc_agent(&c->loops, loop), defocus = 1 - agent[TC_FOCUS * width];
    unsigned faults = 0;
    if (m->flow)
        faults |= take(agent + TC_LAST_FLOW * width, m->flow[loop] / c->plant.flow_max, 0, 2,
                       TC_BAD_FLOW);
    if (m->defocus)
        faults |= take(&defocus, m->defocus[loop], 0, 1, TC_BAD_DEFOCUS);
    agent[TC_FOCUS * width] = 1 - defocus;
    return faults;
}

unsigned tc_take_readings(tc_controller *c, const tc_measurement *m, uint16_t *loop_faults) {
    const int n = c->problem.horizon, width = c->loops.width;
    const int power_row = tc_row(TC_POWER, n), state_row = tc_row(TC_STATE, n);
    const unsigned field_faults = take_field_readings(c, m);
    const unsigned misleading =
        TC_BAD_T_IN | TC_BAD_OPTICS | TC_BAD_FLOW | TC_BAD_DEFOCUS | TC_SUN_UNKNOWN;
    unsigned all = field_faults;
    int outlets_moved = 0, suns_moved = 0;
    c->idle = 0;
    for (int i = 0; i < c->plant.loops; i++) {
        double *agent = tc_agent(&c->loops, i);
        const int in_service = !m->in_service || m->in_service[i];
        const double per_dni = tc_absorbed_per_dni(c, i), last_dni = agent[TC_DNI * width];
        unsigned faults = check_sun(c, agent, m->dni[i]);
        const double dni = faults ? last_dni : m->dni[i], sun = per_dni * tc_max(dni, 0);
        faults |= check_outlet(c, agent, m->t_out[i], fabs(dni - last_dni));
        if (m->flow || m->defocus)
            faults |= take_applied(c, m, i);

        suns_moved += fabs(dni - last_dni) > 1;
        if (!(faults & TC_BAD_T_OUT)) {
            outlets_moved += m->t_out[i] != agent[TC_READING * width];
            agent[TC_READING * width] = m->t_out[i];
        } else if (agent[TC_TRACKED * width] == 0) {
            agent[TC_READING * width] = c->problem.reference[0];
        }
        agent[TC_DNI * width] = dni;
        agent[TC_LAST_SUN * width] = agent[TC_SUN * width];
        agent[TC_SUN * width] = sun;
        agent[TC_WEIGHT * width] = 1;
        if (c->settings.protect)
            agent[TC_FULL_SUN * width] = per_dni * CLEAR_SKY;
        if (c->observing) {
            const int doubtful =
                ((faults | field_faults) & misleading) || agent[TC_OUTLET_UNMOVED * width] > 0;
            agent[TC_BELIEF * width] = !in_service || (faults & TC_OUTLET_UNKNOWN) ? TC_UNSEEN
                                       : doubtful                                  ? TC_DOUBTED
                                                                                   : TC_BELIEVED;
        } else {
            for (int k = 0; k < n; k++)
                agent[(power_row + k) * width] = sun;
            agent[state_row * width] = agent[TC_READING * width];
            agent[TC_TRACKED * width] = 1;
        }
        if (!in_service) {
            agent[TC_WEIGHT * width] = agent[TC_HELD_FLOW * width] = 0;
            agent[TC_TRACKED * width] = agent[TC_OUTLET_UNMOVED * width] = 0;
            c->idle++;
            faults = 0;
        } else if (faults & (TC_OUTLET_UNKNOWN | TC_SUN_UNKNOWN)) {
            tc_hold_safe(c, i,
                         faults & TC_SUN_UNKNOWN ? tc_max(per_dni * TC_BRIGHTEST_SUN, sun) : sun);
        }
        if (loop_faults)
            loop_faults[i] = (uint16_t)faults;
        all |= faults;
    }
    c->last.outlets_moved = outlets_moved;
    c->last.suns_moved = suns_moved;
    return all;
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
