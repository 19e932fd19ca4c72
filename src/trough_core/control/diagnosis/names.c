/* From the verdicts to a decision's faults. Causes that cannot be told apart are all named. */
#include "control/diagnosis/diagnosis.h"

#include "control/diagnosis/parts.h"
#include "control/subfields.h"

/* Share of its flow that a stopped pump gives. */
#define STOPPED 0.3
#define RESTART_TIME 300.0 /* s */

static int has_failed(const tc_controller *c, int loop) {
    return c->health.loops[loop].flow_doubt == TC_FLOW_FAILED;
}

static unsigned name_pump(tc_controller *c) {
    double open = 0, failed = 0, flow = 0, ordered = 0;
    for (int i = 0; i < c->plant.loops; i++) {
        const tc_loop_health *h = &c->health.loops[i];
        open += tc_is_in_service(c, i);
        if (has_failed(c, i))
            failed++, flow += h->true_flow, ordered += h->command;
    }
    double *doubt = &c->health.sky->pump_doubt;
    *doubt = failed > TC_TOGETHER * open ? RESTART_TIME
             : failed > 0                ? *doubt - c->watch.elapsed
                                         : 0;
    return *doubt <= 0 ? 0 : flow < STOPPED * ordered ? TC_PUMP_STOPPED : TC_PUMP_WEAK;
}

static int subfield_has_failed(const tc_controller *c, int j) {
    double open = 0, failed = 0;
    TC_EACH_LOOP(c, j, i)
        open++, failed += c->health.loops[i].flow_doubt + c->health.loops[i].is_tested > 0;
    return failed > TC_TOGETHER * open;
}

static unsigned name_flow(const tc_controller *c, int loop) {
    const tc_loop_health *h = &c->health.loops[loop];
    if (!has_failed(c, loop))
        return 0;
    if (c->subfields)
        return h->fails_together > 0 || subfield_has_failed(c, c->plant.subfields[loop])
                   ? TC_STUCK_VALVE
                   : TC_BLOCKED_LOOP;
    if (h->trial_flow < 1)
        return TC_STUCK_VALVE;
    if (c->last.sections > 1 || h->unheeded.is_named > 0)
        return TC_STUCK_VALVE | TC_BLOCKED_LOOP;
    /* No thermometer reads so high that a loop seems to have no flow. */
    return TC_STUCK_VALVE | TC_BLOCKED_LOOP | (h->may_be_defocus > 0 ? TC_STUCK_COLLECTOR : 0) |
           (h->true_flow > STOPPED * h->command ? TC_OFFSET_T_OUT : 0);
}

static unsigned name_parts(const tc_controller *c, int loop, uint16_t *of_collectors) {
    const int n = tc_collectors(&c->plant);
    const tc_part_health *part = tc_parts_of(c, loop);
    unsigned all = tc_is_frozen(&part[n])        ? TC_FROZEN_T_OUT
                   : part[n].offset.is_named > 0 ? TC_OFFSET_T_OUT
                                                 : 0;
    for (int k = 0; k < n; k++) {
        const tc_part_health *p = &part[k];
        const int is_stuck = p->undumped.is_named + p->dark.is_named + p->disobedient.is_named > 0;
        const unsigned faults =
            (is_stuck ? TC_STUCK_COLLECTOR : 0) | (tc_is_frozen(p)          ? TC_FROZEN_T_COLLECTOR
                                                   : p->offset.is_named > 0 ? TC_OFFSET_T_COLLECTOR
                                                                            : 0);
        if (of_collectors)
            of_collectors[loop * n + k] = (uint16_t)faults;
        all |= faults;
    }
    return all;
}

void tc_name_failures(tc_controller *c, const tc_measurement *m, tc_decision *decision) {
    const int n = tc_collectors(&c->plant);
    const unsigned pump = name_pump(c);
    /* One valve for the whole field looks just like the pump. */
    const int is_pump_alone = pump && c->plant.loops > 1 && c->subfields != 1;
    if (pump) /* which has made the orders seem late */
        c->health.sky->late = (tc_verdict){0};
    decision->faults |= pump | (tc_is_late(c) ? TC_LATE : 0);
    for (int p = 0; m->pyrheliometers && p < m->pyrheliometer_count; p++)
        decision->low_pyrheliometers |= (uint64_t)(c->health.sky->dim[p].is_named > 0) << p;
    if (decision->low_pyrheliometers)
        decision->faults |= TC_LOW_PYRHELIOMETER;
    for (int i = 0; i < c->plant.loops; i++) {
        tc_loop_health *h = &c->health.loops[i];
        if (tc_is_in_service(c, i)) {
            const unsigned faults = name_parts(c, i, decision->collector_faults) |
                                    (is_pump_alone ? 0 : name_flow(c, i)) |
                                    (h->dim_sensor.is_named > 0 ? TC_LOW_DNI : 0);
            decision->faults |= faults;
            if (decision->loop_faults)
                decision->loop_faults[i] |= (uint16_t)faults;
        }
        /* The next reading is compared with this one as it came, or it would never seem frozen. */
        if (c->last.sections <= 1 && tc_parts_of(c, i)[n].error < 0 &&
            tc_parts_of(c, i)[n].is_known > 0)
            *tc_of_loop(c, i, TC_READING) = tc_parts_of(c, i)[n].reading;
        h->expected = *tc_of_loop(c, i, TC_EXPECTED);
        h->command = *tc_of_loop(c, i, TC_LAST_FLOW);
        for (int k = 0; k < n; k++) {
            tc_part_health *part = tc_parts_of(c, i) + k;
            part->ordered_before = part->ordered;
            part->ordered = 1 - *tc_focus(c, i, k);
        }
    }
}
