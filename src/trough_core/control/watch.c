#include "control/watch.h"

#include <math.h>

#include "control/controller.h"
#include "control/readings.h"

/* Less than this is not worth a word. */
#define TOLD_DEFOCUS 0.05

static size_t guard_doubles(const tc_plant *plant) {
    const size_t each = sizeof(struct tc_guarded_thermometer);
    return (sizeof(tc_guard_memory) + (size_t)tc_thermometers(plant) * each) / sizeof(double);
}

static tc_guard_memory *guard_memory(const tc_controller *c, int loop) {
    double *first = c->watch.kept + c->plant.loops * tc_thermometers(&c->plant);
    return (tc_guard_memory *)(first + (size_t)loop * guard_doubles(&c->plant));
}

void tc_watch_carve(tc_watch *w, tc_arena *arena, const tc_plant *plant) {
    const size_t loops = (size_t)plant->loops, each = (size_t)tc_thermometers(plant);
    w->t = tc_arena_take(arena, loops * each * sizeof(double));
    w->flow = tc_arena_take(arena, loops * sizeof(double));
    w->kept_count = loops * (each + guard_doubles(plant));
    w->kept = tc_arena_take(arena, w->kept_count * sizeof(double));
}

void tc_start_watch(tc_controller *c, const tc_measurement *m, double elapsed) {
    tc_watch *w = &c->watch;
    w->elapsed = isfinite(elapsed) ? elapsed : 0;
    w->hottest = -INFINITY;
    w->added = 0;
    w->advising = m->advising;
}

void tc_guard_loop(tc_controller *c, int loop, double flow, double *defocus) {
    tc_watch *w = &c->watch;
    const int n = tc_collectors(&c->plant);
    const tc_guard_limits limits = {c->plant.t_max, c->problem.u_min, w->elapsed, n};
    const tc_guard_input now = {tc_temperatures(c, loop), w->flow[loop], flow};
    tc_guard_memory *last = guard_memory(c, loop);
    if (w->advising) /* so the flow was not meant to follow the plan */
        last->planned_flow = 0;
    const double added = tc_guard(limits, now, last, defocus);
    if (!tc_is_in_service(c, loop))
        return;
    w->added = tc_max(added, w->added);
    for (int j = 0; j <= n; j++)
        w->hottest = tc_max(now.t[j], w->hottest);
}

void tc_guard_plans(tc_controller *c) {
    const int n = tc_collectors(&c->plant), apart = c->last.sections > 1;
    for (int i = 0; i < c->plant.loops; i++) {
        double defocus[TC_MAX_COLLECTORS], most = 0;
        for (int k = 0; k < n; k++)
            defocus[k] = 1 - *tc_focus(c, i, k);
        /* The guard compares a meter with the order, until the plan has given that order up. */
        const int least_doubt = isnan(c->watch.flow[i]) ? TC_FLOW_SUSPECTED : TC_FLOW_FAILED;
        const tc_field flow =
            *tc_value(&c->loops, i, TC_FLOW_DOUBT, 0) >= least_doubt ? TC_TRUE_FLOW : TC_AGREED;
        tc_guard_loop(c, i, *tc_value(&c->loops, i, flow, 0), defocus);
        for (int k = 0; k < n; k++) {
            most = apart ? defocus[k] : tc_max(defocus[k], most);
            if (most > 1 - *tc_focus(c, i, k))
                *tc_focus(c, i, k) = 1 - most;
        }
    }
}

tc_status tc_watched_status(const tc_controller *c, tc_status status) {
    if (c->watch.hottest > c->plant.t_max + TC_TOLD_EXCESS)
        return TC_OVER_LIMIT;
    return status == TC_CONVERGED && c->watch.added > TOLD_DEFOCUS ? TC_GUARDED : status;
}

void tc_check_for_rules(tc_controller *c, const tc_measurement *m, tc_decision *decision) {
    double elapsed;
    for (int i = 0; i < c->plant.loops; i++) /* rules foresee no outlet */
        *tc_value(&c->loops, i, TC_AGREED, c->problem.horizon) = NAN;
    unsigned faults = tc_take_readings(c, m, decision->loop_faults);
    /* Nor have they a period, to stand in for a time that is wrong. */
    const unsigned untimed = tc_take_time(c, m->time, &elapsed);
    tc_start_watch(c, m, untimed ? 0 : elapsed);
    if (untimed)
        c->last.time = c->last.stamp;
    for (int i = 0; i < c->plant.loops; i++)
        *tc_value(&c->loops, i, TC_TRACKED, 0) = tc_is_in_service(c, i);
    c->last.steps++;
    decision->operation_faults = c->settings.modes ? tc_choose_mode(c, m) : 0;
    if (c->settings.modes)
        tc_limit_sunlight(c, tc_mean_in_service(c, TC_SUN));
    decision->faults = faults | untimed | (decision->operation_faults ? TC_BAD_OPERATION : 0);
    decision->mode = (tc_mode)c->sequencer.mode;
}

tc_status tc_guard_rules(tc_controller *c, const double *flow, double *defocus) {
    const int n = tc_collectors(&c->plant);
    for (int i = 0; i < c->plant.loops; i++, defocus += n) {
        for (int k = 0; k < n; k++)
            defocus[k] = tc_max(1 - c->sequencer.focus, defocus[k]);
        tc_guard_loop(c, i, *tc_value(&c->loops, i, TC_LAST_FLOW, 0) = flow[i] / c->plant.flow_max,
                      defocus);
    }
    return tc_watched_status(c, TC_CONVERGED);
}
