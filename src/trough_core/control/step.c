/* One control step. */
#include <math.h>
#include <string.h>

#include "control/ceiling.h"
#include "control/clusters.h"
#include "control/controller.h"
#include "control/diagnosis/diagnosis.h"
#include "control/estimator.h"
#include "control/kernels/kernels.h"
#include "control/pump.h"
#include "control/readings.h"
#include "control/subfields.h"
#include "control/valves.h"
#include "solver/admm.h"

static void warm_start(tc_controller *c, int valves_known) {
    const int n = c->problem.horizon;
    if (c->last.warm == 0) {
        for (int m = 0; m < n; m++)
            c->aladin.price[m] = 0;
        for (int i = 0; i < c->plant.loops; i++)
            for (int m = 0; m < n; m++) {
                *tc_value(&c->loops, i, TC_ANSWER, m) = tc_steady_flow(
                    &c->problem, *tc_value(&c->loops, i, TC_POWER, m), c->problem.reference[m]);
                *tc_value(&c->loops, i, TC_FORCE, m) = 0;
            }
        /* With no flow yet applied, the first move has nothing to be measured from. */
        const int unknown =
            c->last.steps == 0 &&
            (c->plant.valve_stroke > 0 ? !valves_known : c->problem.move_weight > 0);
        for (int i = 0; unknown && i < c->plant.loops; i++)
            *tc_value(&c->loops, i, TC_LAST_FLOW, 0) = *tc_value(&c->loops, i, TC_ANSWER, 0);
        return;
    }
    /* Under a binding pump the plan keeps its shape from step to step; otherwise it moves on. */
    const tc_request request = {.task = TC_WARM, .shift = c->aladin.price[0] == 0};
    tc_agents_work(&c->loops, &request, 0, tc_chunks(c->plant.loops));
}

/* Holds the loops of agents that did not answer. Returns whether there were any. */
static int hold_lost(tc_controller *c, tc_agents *agents, const int32_t *labels) {
    const int idle = c->idle;
    for (int i = 0; i < c->plant.loops; i++)
        if (*tc_value(agents, labels ? labels[i] : i, TC_LOST, 0) > 0 &&
            *tc_value(&c->loops, i, TC_WEIGHT, 0) > 0)
            tc_hold_safe(c, i, *tc_value(&c->loops, i, TC_SUN, 0));
    for (int j = 0; j < agents->count; j++)
        *tc_value(agents, j, TC_LOST, 0) = 0;
    tc_join_subfields(c);
    return c->idle > idle;
}

/* `labels` is NULL when the loops are the agents. Returns whether agents were lost on the way. */
static int optimise(tc_controller *c, const int32_t *labels, tc_decision *decision) {
    tc_agents *agents = labels ? &c->clusters : &c->loops;
    if (labels)
        tc_merge_clusters(c, labels);
    if (agents->loops)
        tc_agents_pad(&c->loops);
    tc_agents_pad(agents);
    (c->settings.method == TC_ADMM ? tc_admm_solve : tc_aladin_solve)(&c->aladin, agents, decision);
    if (agents->spread) {
        const tc_request collect = {.task = TC_COLLECT};
        if (agents->spread(agents->context, agents, &collect))
            decision->status = TC_NUMERICAL_ERROR;
        if (hold_lost(c, agents, labels))
            return 1;
    }
    if (c->settings.deadline > 0)
        c->aladin.ended = tc_now(agents);
    if (labels)
        (c->settings.share && !c->subfields && decision->iterations ? tc_share_by_need
                                                                    : tc_split_clusters)(c, labels);
    return 0;
}

/* Numbers that went wild are not built on: every loop is held, and starts afresh. */
static void give_up(tc_controller *c) {
    for (int i = 0; i < c->plant.loops; i++) {
        tc_forget_cleanliness(c, i);
        *tc_value(&c->loops, i, TC_TRACKED, 0) = 0;
        if (*tc_value(&c->loops, i, TC_WEIGHT, 0) > 0)
            tc_hold_safe(c, i, *tc_value(&c->loops, i, TC_SUN, 0));
    }
    tc_join_subfields(c);
    c->last.unrest = 0;
    for (int m = 0; m < c->problem.horizon; m++)
        c->aladin.price[m] = 0;
    if (c->observing)
        tc_estimate(c, 0, 0);
}

/* ALADIN leaves time for what follows it, and for the caller's return. */
static void set_deadline(tc_controller *c) {
    const double left = 0.85 * c->settings.deadline - c->head_start - 1.5 * c->finish_time;
    c->aladin.until = c->settings.deadline > 0 ? tc_now(&c->loops) + left : INFINITY;
}

static void write_decision(tc_controller *c, double supply, int replanned, tc_decision *decision) {
    const double unit = c->plant.flow_max, least = supply * c->plant.flow_min;
    tc_control_kernels_on(c->loops.path)
        ->publish(c, (tc_outbox){decision, least, replanned, &c->watch.hottest});
    if (decision->trim)
        memset(decision->trim, 0, (size_t)c->plant.loops * sizeof *decision->trim);
    tc_publish_shares(c, least, decision);
    for (int m = 0; decision->price && m < c->problem.horizon; m++)
        decision->price[m] = c->aladin.price[m] / unit;
    decision->step_residual *= unit;
    decision->coupling_residual *= unit;
}

static void weigh_moves(tc_controller *c) {
    /* A move acts on all the oil in the tube, whose coming light is a guess if it is inferred. */
    const double passage = 1 / (c->problem.model.turnover * c->settings.period);
    const double caution = c->last.sections > 0 || c->problem.uneven ? tc_max(passage, 1) : 1;
    /* Short of flow, the model finds small gains in pulsing it. They grow with its price. */
    c->problem.move_weight = caution * c->settings.move_weight + 2 * c->aladin.price[0];
}

static void observe(tc_controller *c, const tc_measurement *m, tc_decision *decision,
                    double elapsed, double last_t_in) {
    tc_start_watch(c, m, elapsed);
    if (c->settings.diagnose)
        tc_diagnose_readings(c, m, decision->faults);
    if (c->settings.modes && (decision->operation_faults = tc_choose_mode(c, m)))
        decision->faults |= TC_BAD_OPERATION;
    tc_estimate(c, elapsed, last_t_in);
    if (c->settings.diagnose)
        tc_diagnose_loops(c, m);
}

static void protect(tc_controller *c, int needs_padding) {
    tc_set_ceilings(c);
    tc_restore_sunlight(c);
    if (needs_padding)
        tc_agents_pad(&c->loops);
    tc_control_kernels_on(c->loops.path)->protect(c);
    if (c->settings.diagnose)
        tc_run_tests(c);
    tc_guard_plans(c);
}

static int labels_are_possible(const tc_controller *c, const int32_t *labels) {
    for (int i = 0; labels && i < c->plant.loops; i++)
        if (labels[i] < 0 || labels[i] >= c->settings.max_clusters)
            return 0;
    return labels != NULL;
}

tc_error tc_step(tc_controller *c, const tc_measurement *m, tc_decision *decision) {
    if (!c || !m || !decision || !m->t_out || !m->t_ref || !decision->flow)
        return TC_BAD_ARGUMENT;
    if (m->pyrheliometers
            ? m->pyrheliometer_count < 1 || m->pyrheliometer_count > TC_MAX_PYRHELIOMETERS
            : !m->dni)
        return TC_BAD_ARGUMENT;
    if (c->settings.max_clusters && !labels_are_possible(c, m->labels))
        return TC_BAD_ARGUMENT;
    *decision = (tc_decision){.flow = decision->flow,
                              .plan = decision->plan,
                              .price = decision->price,
                              .defocus = decision->defocus,
                              .efficiency = decision->efficiency,
                              .loop_faults = decision->loop_faults,
                              .collector_defocus = decision->collector_defocus,
                              .predicted = decision->predicted,
                              .trim = decision->trim,
                              .collector_faults = decision->collector_faults};
    if (decision->collector_faults)
        memset(decision->collector_faults, 0,
               (size_t)(c->plant.loops * tc_collectors(&c->plant)) * sizeof(uint16_t));

    set_deadline(c);
    const double last_t_in = c->problem.model.t_in;
    double elapsed;
    tc_choose_sections(c, m);
    decision->faults = tc_take_readings(c, m, decision->loop_faults);
    tc_join_subfields(c);
    decision->faults |= tc_take_time(c, m->time, &elapsed);
    if (c->observing)
        observe(c, m, decision, elapsed, last_t_in);
    if (c->observing || m->forecast)
        tc_expect_sun(c, m, c->settings.estimate && fabs(elapsed / c->settings.period - 1) < 0.5);
    if (c->settings.modes)
        decision->mode = tc_plan_by_mode(c);
    const int valves_known = m->flow && (c->last.steps > 0 || !(decision->faults & TC_BAD_FLOW));
    if (c->problem.reach > 0)
        tc_find_reach(c, valves_known);
    warm_start(c, valves_known);
    if (c->settings.move_weight > 0)
        weigh_moves(c);
    double supply = tc_share_pump(c);
    int lost = 0;
    const int32_t *labels = c->settings.max_clusters ? m->labels : c->plant.subfields;
    while (c->aladin.pump.loops > 0 && optimise(c, labels, decision)) {
        supply = tc_share_pump(c);
        decision->status = TC_CONVERGED; /* should no agent be left */
        decision->iterations = 0;
        lost = 1;
    }
    if (decision->status == TC_NUMERICAL_ERROR) {
        give_up(c);
        supply = tc_share_pump(c);
    }
    tc_settle_plans(c, supply);
    if (c->tracked.sharp)
        tc_model_set_duration(&c->tracked, c->settings.period, tc_fastest_flow(c, TC_AGREED));
    if (c->settings.protect)
        protect(c, labels || c->idle);
    const int replanned = decision->status != TC_CONVERGED || c->idle || supply < 1 ||
                          c->last.sections > 1 || (labels && (c->observing || c->settings.share));

    c->last.steps++;
    c->last.warm = decision->iterations > 0 && decision->status != TC_NUMERICAL_ERROR;
    if (lost)
        decision->status = TC_AGENTS_LOST;
    write_decision(c, supply, replanned, decision);
    const unsigned misread = decision->faults;
    if (c->settings.diagnose)
        tc_name_failures(c, m, decision);
    if (decision->faults)
        decision->status = TC_EQUIPMENT_FAULT;
    if (c->observing)
        decision->status = tc_watched_status(c, decision->status);
    if (misread)
        decision->status = TC_BAD_READING;
    if (supply < 1)
        decision->status = TC_PUMP_TOO_SMALL;
    c->finish_time *= TC_FADE;
    if (c->settings.deadline > 0 && decision->iterations)
        tc_learn_time(&c->finish_time, tc_now(&c->loops) - c->aladin.ended);
    return TC_OK;
}
