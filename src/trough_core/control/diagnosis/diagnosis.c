/* The order of the diagnosis, and what the control does about each failure. */
#include "control/diagnosis/diagnosis.h"

#include "control/diagnosis/parts.h"
#include "control/readings.h"
#include "control/subfields.h"

/* Kelvins under the limit that a loop of doubtful flow is kept. */
#define FLOW_MARGIN 5.0
#define LATE_SHARE 0.6
#define GUESSING_TIME 300.0 /* s for which the temperatures along a tube are a guess */
#define LONELY_SHADOW 0.25
#define LOW_FLOW 0.42
#define MOST_MARGIN 40.0

void tc_health_carve(tc_health *h, tc_arena *arena, const tc_plant *plant) {
    const size_t loops = (size_t)plant->loops, each = (size_t)tc_thermometers(plant);
    const size_t size = sizeof *h->sky + loops * (sizeof *h->loops + each * sizeof *h->parts);
    h->count = size / sizeof(double);
    if ((h->sky = tc_arena_take(arena, size))) {
        h->loops = (tc_loop_health *)(h->sky + 1);
        h->parts = (tc_part_health *)(h->loops + loops);
    }
}

static void judge_along(tc_controller *c, int loop) {
    const tc_loop_health *h = &c->health.loops[loop];
    const int may_be_frozen = tc_find_frozen(c, loop);
    /* What was held against its parts came of the flow, or could never be taken back. */
    const int is_void =
        h->flow_doubt == TC_FLOW_FAILED || h->passed >= TC_MOST_PASSED || tc_is_heavy(c);
    for (int j = 0; is_void && j <= c->collectors; j++) {
        tc_part_health *part = tc_parts_of(c, loop) + j;
        part->error = part->usual_anomaly = 0;
        part->offset = part->undumped = part->dark = (tc_verdict){0};
    }
    if (may_be_frozen || h->stretches_known == 0 || h->flow_doubt + h->is_tested > 0 ||
        tc_is_heavy(c))
        return;
    const tc_stretches stretches = tc_light_stretches(c, loop);
    tc_find_offsets(c, loop, &stretches);
    if (c->sequencer.is_ramping == 0) /* whose defocus changes too fast to be checked */
        tc_find_stuck_collectors(c, loop, &stretches);
}

static void note_readings(tc_controller *c, int loop) {
    tc_part_health *part = tc_parts_of(c, loop);
    const double *t = tc_temperatures(c, loop);
    for (int j = 0; j < tc_thermometers(&c->plant); j++) {
        part[j].rise = part[j].is_known > 0 && c->watch.elapsed > 0 ? t[j] - part[j].reading : NAN;
        part[j].is_known = !isnan(t[j]);
        part[j].reading = isnan(t[j]) ? 0 : t[j];
    }
}

/* Shutting a loop, or a pump's limit, may order more than a valve's stroke can do. */
static int has_kept_up(tc_controller *c, int loop) {
    tc_loop_health *h = &c->health.loops[loop];
    const double order = *tc_of_loop(c, loop, TC_LAST_FLOW), from = h->valve;
    if (c->plant.valve_stroke == 0 || c->watch.elapsed == 0 || tc_is_metered(c, loop)) {
        h->valve = order;
        return 1;
    }
    const double reach = c->watch.elapsed / c->plant.valve_stroke;
    h->valve = c->last.steps > 1 ? tc_clamp(order, from - reach, from + reach) : order;
    return c->last.steps <= 1 ||
           fabs(order - h->valve) + fabs(*tc_of_loop(c, loop, TC_FLOW_BEFORE) - from) <
               0.25 * reach;
}

/* Tells the estimator what the collectors and the valve truly did. */
static void correct_orders(tc_controller *c, const tc_measurement *m, int loop) {
    tc_loop_health *h = &c->health.loops[loop];
    if (c->last.sections > 1 && !m->collector_defocus && !m->defocus) {
        double *mean = tc_of_loop(c, loop, TC_FOCUS);
        *mean = 0;
        for (int k = 0; k < c->collectors; k++) {
            const tc_part_health *part = tc_parts_of(c, loop) + k;
            double *focus = tc_focus(c, loop, k);
            *focus = part->undumped.is_named > 0 ? 1 : tc_is_late(c) ? 1 - tc_due(c, part) : *focus;
            *mean += *focus / c->collectors;
        }
    }
    for (int k = 0; c->last.sections > 1 && k < c->collectors; k++) {
        const tc_part_health *part = tc_parts_of(c, loop) + k;
        *tc_believed(c, loop, c->rows.lost + k) =
            part->disobedient.is_named * !tc_stays_in_focus(part) * part->seen_defocus;
    }
    const int is_late = tc_is_late(c) && !tc_is_metered(c, loop);
    const double ordered = tc_mean_flow(c, loop);
    h->flow = is_late ? h->flow_before : ordered;
    h->flow_before = ordered;
    const int is_measured = tc_is_metered(c, loop) && (!c->subfields || h->unheeded.evidence > 0);
    *tc_of_loop(c, loop, TC_FLOW_DOUBT) = is_measured ? 0 : tc_max(h->flow_doubt, is_late);
    *tc_of_loop(c, loop, TC_TRUE_FLOW) = h->flow_doubt > 0 ? h->true_flow : h->flow;
}

void tc_diagnose_readings(tc_controller *c, const tc_measurement *m, unsigned faults) {
    const int is_timed = c->watch.elapsed > 0 && !(faults & (TC_BAD_T_IN | TC_BAD_OPTICS));
    const int knows_flow = !m->advising || m->flow;
    tc_find_capacities(c);
    tc_judge_inertia(c);
    tc_leave_out_sun_sensors(c, m);
    tc_judge_meters(c);
    for (int i = 0; i < c->plant.loops; i++) {
        tc_loop_health *h = &c->health.loops[i];
        note_readings(c, i);
        if (*tc_of_loop(c, i, TC_TRACKED) == 0 || c->watch.elapsed == 0 ||
            c->sequencer.is_idling + c->sequencer.is_ramping > 0 || tc_is_heavy(c))
            h->rest = tc_max(GUESSING_TIME, h->rest);
        h->is_tracked *=
            has_kept_up(c, i) && is_timed && knows_flow && *tc_of_loop(c, i, TC_TRACKED) > 0;
        h->stretches_known =
            h->is_tracked > 0 && c->last.sections > 1 && tc_balance_stretches(c, i);
    }
    tc_judge_lateness(c);
    for (int i = 0; i < c->plant.loops; i++) {
        tc_loop_health *h = &c->health.loops[i];
        tc_find_disobedience(c, m, i);
        correct_orders(c, m, i);
        *tc_of_loop(c, i, TC_MARGIN) = 0;
        if (h->is_tracked > 0 && c->last.sections > 1)
            tc_measure_stretches(c, i);
    }
    for (int i = 0; i < c->plant.loops; i++) {
        const tc_loop_health *h = &c->health.loops[i];
        if (h->is_tracked > 0 && c->last.sections > 1)
            judge_along(c, i);
        else if (h->is_tracked > 0)
            tc_find_outlet_jump(c, i, !m->pyrheliometers);
        tc_leave_out_thermometers(c, i);
        if (h->flow_doubt + h->excess > 0)
            *tc_of_loop(c, i, TC_BELIEF) = tc_min(*tc_of_loop(c, i, TC_BELIEF), TC_DOUBTED);
    }
    c->health.sky->t_in = c->tracked.t_in;
}

/* Oil must enter a collector that stays in focus cool enough to pass through it. */
static void allow_for_stuck_collector(tc_controller *c, int loop) {
    const double sun = *tc_of_loop(c, loop, TC_FULL_SUN) * tc_clearest_light(c) *
                       *tc_of_loop(c, loop, TC_CLEANLINESS);
    const double need = tc_steady_flow(&c->problem, sun, c->problem.reference[0]);
    const double flow = tc_max(*tc_of_loop(c, loop, TC_LAST_FLOW), c->problem.u_min);
    const double gain = tc_max(c->problem.reference[0] - c->tracked.t_in, 0) * need / flow;
    double *margin = tc_of_loop(c, loop, TC_MARGIN);
    *margin = tc_max(tc_min(1.2 * gain / tc_collectors(&c->plant), MOST_MARGIN), *margin);
    tc_hold(c, loop, 1.1 * need);
}

static void act(tc_controller *c, int loop, const tc_survey *light) {
    const tc_loop_health *h = &c->health.loops[loop];
    const tc_part_health *part = tc_parts_of(c, loop);
    double *margin = tc_of_loop(c, loop, TC_MARGIN);
    *tc_of_loop(c, loop, TC_FLOW_DOUBT) = h->flow_doubt;
    /* In the sun a low flow cannot be told from none, so hot oil gets no sun on the strength of it.
     */
    const double outlet = *tc_believed(c, loop, c->rows.states + c->tracked.states - 1);
    const int is_low =
        h->true_flow < LOW_FLOW && !tc_is_metered(c, loop) && outlet > c->plant.t_max - MOST_MARGIN;
    *tc_of_loop(c, loop, TC_TRUE_FLOW) = is_low ? 0 : h->true_flow;
    if (!tc_is_in_service(c, loop))
        return;
    for (int k = 0; k < tc_collectors(&c->plant); k++)
        if (tc_stays_in_focus(&part[k]))
            allow_for_stuck_collector(c, loop);
    if (tc_is_late(c)) /* the sun has one more period to do as it likes */
        *margin += LATE_SHARE * tc_sun_heat(c, loop);
    if (h->flow_doubt > 0)
        *margin = tc_max(FLOW_MARGIN, *margin);
    if (h->sensed < LONELY_SHADOW * light->sensed_mean) /* which may be on its sensor alone */
        *margin = tc_max(1, *margin);
    if (h->dim_sensor.evidence > TC_USUAL_PERIOD || h->dim_sensor.is_named > 0)
        tc_hold_safe(c, loop, *tc_of_loop(c, loop, TC_FULL_SUN) * tc_clearest_light(c));
    if (h->flow_doubt == TC_FLOW_FAILED)
        tc_hold(c, loop, h->trial_flow);
    else if (h->is_tested > TC_IN_SHADE)
        tc_hold(c, loop, h->is_tested == TC_WIDE_OPEN);
}

void tc_diagnose_loops(tc_controller *c, const tc_measurement *m) {
    for (int i = 0; i < c->plant.loops; i++)
        tc_balance_loop(c, i);
    tc_learn_inertia(c);
    const tc_survey light = tc_survey_light(c, m);
    tc_judge_flows(c, &light);
    tc_judge_sun_sensors(c, m, &light);
    for (int i = 0; i < c->plant.loops; i++)
        act(c, i, &light);
    tc_join_subfields(c);
}

void tc_run_tests(tc_controller *c) {
    for (int i = 0; i < c->plant.loops; i++) {
        const tc_part_health *part = tc_parts_of(c, i);
        for (int k = 0; k < tc_collectors(&c->plant); k++)
            if (c->health.loops[i].is_tested > 0 || tc_stays_in_focus(&part[k])) {
                c->watch.added = tc_max(*tc_focus(c, i, k), c->watch.added);
                *tc_focus(c, i, k) = 0;
            }
    }
}
