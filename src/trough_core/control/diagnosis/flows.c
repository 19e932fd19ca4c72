/* Judges each loop's flow by its signs, and follows the true flow of one that is in doubt.
 *
 * Plain signs convict. Slight ones, and signs that many loops share, lead to a test: the mirrors
 * turn away for a period, and oil that flows must then cool by just what the flow carries off. */
#include "control/diagnosis/parts.h"
#include "control/subfields.h"

/* Unexplained heat, K. With an outlet alone to go by, twice as much. */
#define SLIGHT_HEAT 0.6
#define TESTED_HEAT 2.0
#define SUSPECTED_HEAT 3.0
#define NAMED_HEAT 10.0
#define LACKING_HEAT 6.0
#define HIDDEN_HEAT 1.5
#define SEEMING_LAG 0.3   /* of the flow */
#define LONGEST_TEST 90.0 /* s */
#define TESTED_LAG 0.6    /* flow, over usual periods */
#define LOW_FLOW 0.3
#define COLD_OUTLET 5.0 /* K, before a lack of heat is worth a test */
/* Share of the flow that a test may find missing, and that a mended valve may be out by. */
#define MISSING_FLOW 0.15
#define MENDED_FLOW 0.1
#define SETTLING_TIME 240.0 /* s after a mending, or a spell with no balance */
/* After a test is passed, slight signs start no other for a time, which doubles with each. */
#define USUAL_REST 1200.0   /* s, unless the loop seemed short of flow */
#define LONGEST_REST 3600.0 /* s */

static double heat_scale(const tc_controller *c) { return c->last.sections > 1 ? 1 : 2; }

static void follow_flow(tc_controller *c, int loop, const tc_survey *s, double rate) {
    tc_loop_health *h = &c->health.loops[loop];
    const tc_balance *b = &h->balance;
    const tc_light_range light = tc_light_beside(c, loop, s);
    const double sun = b->sun * *tc_of_loop(c, loop, TC_CLEANLINESS),
                 heat = b->kept + h->true_flow * b->carry;
    /* Without a near witness of the light, the flow moves only as far as any light would need. */
    const double wanted = light.is_near
                              ? light.likely * sun
                              : tc_clamp(heat, 0.9 * tc_min(light.least, s->darkest[0]) * sun,
                                         tc_clearest_light(c) * sun);
    const double blur = 2 * tc_periods(c), told = b->carry * b->carry + blur * blur;
    /* A loop as cool as its inlet says nothing of its flow, until it is given some sun. */
    const double hope = 0.01 * tc_periods(c) * blur * blur / told;
    h->true_flow = tc_clamp(h->true_flow + rate * (wanted - heat) * b->carry / told + hope, 0, 1.2);
}

static void doubt_flow(tc_controller *c, int loop, const tc_survey *s, int doubt) {
    tc_loop_health *h = &c->health.loops[loop];
    if (h->flow_doubt == 0) {
        h->true_flow = h->balance.flow;
        h->may_be_defocus = h->balance.focus < 0.8 && h->is_tested == 0;
        follow_flow(c, loop, s, 1);
    }
    h->flow_doubt = doubt;
    h->mending = 0;
}

static void acquit(tc_loop_health *h, double rest) {
    h->flow_doubt = h->fails_together = h->tests_failed = h->tests_blunt = h->is_tested = 0;
    h->excess = h->slight_excess = h->over_clear = h->slightly_over_clear = h->lack = 0;
    h->lagging = h->leading = h->own_lagging = h->own_leading = 0;
    h->rest = rest;
}

/* The signs of a group of loops, and what a test of them found. */
typedef struct poll {
    double loops, plain, slight;
    double stretched, activity, usual_activity, unevenness, lag, lag_weight, flow;
    double tested, tested_flow, missing, carried, slack;
} poll;

static void vote(const tc_controller *c, int loop, poll *p) {
    const tc_loop_health *h = &c->health.loops[loop];
    if (h->flow_doubt == TC_FLOW_FAILED)
        return;
    const int is_plain = h->over_clear > heat_scale(c) * SUSPECTED_HEAT;
    p->loops++;
    p->plain += is_plain;
    p->slight += is_plain || h->slightly_over_clear > heat_scale(c) * SLIGHT_HEAT;
    if (h->stretches_known > 0 && h->rest == 0) {
        p->stretched++, p->unevenness += h->unevenness;
        p->lag += h->lag, p->lag_weight += h->lag_weight, p->flow += h->flow;
        p->activity += h->activity, p->usual_activity += h->usual_activity;
    }
    if (h->is_tested > 0 && h->balance.focus < 0.5) {
        p->tested++, p->tested_flow += h->balance.flow, p->slack += h->balance.slack;
        p->missing += tc_absorbed(&h->balance);
        p->carried += fabs(h->balance.flow * h->balance.carry);
    }
}

/* Light that is uneven along the loops also makes their slugs seem slow. */
static int lags(tc_controller *c, int loop, const poll *p) {
    tc_loop_health *h = &c->health.loops[loop];
    if (p->stretched < 0.5 * p->loops || p->stretched == 0)
        return 0;
    const double lag = p->lag / p->lag_weight, chance = 0.08 + 0.4 / sqrt(p->stretched);
    const double slower = lag - SEEMING_LAG * p->flow / p->stretched - chance;
    h->lagging = tc_max(h->lagging + slower * tc_periods(c), 0);
    h->leading = tc_max(h->leading - (lag + chance) * tc_periods(c), 0);
    return h->lagging > chance || h->leading > 2 * chance;
}

static int is_suspect(const tc_controller *c, const poll *p) {
    const double n = p->stretched;
    return p->plain > 0.4 * p->loops ||
           (n > 0.5 * p->loops &&
            tc_has_fallen_quiet(c, p->activity / n, p->usual_activity / n, p->unevenness / n, n));
}

static double chance_in_test(const tc_controller *c, const poll *p) {
    return heat_scale(c) * 0.4 * sqrt(p->tested) + 0.4 * p->slack +
           (p->tested_flow < LOW_FLOW * p->tested);
}

static int has_failed(const tc_controller *c, const poll *p) {
    /* One loop's share of a subfield's flow is known only roughly. */
    const double share = MISSING_FLOW * (c->subfields && p->loops == 1 ? 2 : 1);
    return p->tested > 0.5 * p->loops &&
           fabs(p->missing) > share * p->carried + chance_in_test(c, p);
}

static void judge_test(tc_controller *c, int loop, const tc_survey *s, int group_has_failed) {
    tc_loop_health *h = &c->health.loops[loop];
    poll alone = {0};
    vote(c, loop, &alone);
    if (alone.tested == 0 && tc_is_late(c) && tc_parts_of(c, loop)->ordered_before < 1)
        return;
    if (!group_has_failed && !has_failed(c, &alone)) {
        /* Little flow carries off too little to be missed, and a valve may be stuck just here. */
        const double flow = h->balance.flow;
        const int is_blunt = h->is_tested == TC_NEARLY_SHUT
                                 ? flow > 1.5 * LOW_FLOW
                                 : flow < (h->is_tested == TC_WIDE_OPEN ? 2.5 : 1) * LOW_FLOW;
        if (is_blunt && h->tests_blunt < LONGEST_TEST) {
            h->tests_blunt += c->watch.elapsed;
            h->is_tested = tc_max(h->is_tested, TC_WIDE_OPEN);
            return;
        }
        const double least = h->is_tested == TC_WIDE_OPEN ? SETTLING_TIME : USUAL_REST;
        h->patience = tc_clamp(2 * h->patience, least, LONGEST_REST);
        const double excess = h->excess; /* a plain sign outlives a test that was too blunt */
        acquit(h, h->patience);
        h->excess = excess;
        return;
    }
    /* A second period, since an order to defocus may only be late. */
    h->tests_failed += c->watch.elapsed;
    const int is_over = h->tests_failed > 1.5 * tc_max(c->watch.elapsed, TC_USUAL_PERIOD);
    doubt_flow(c, loop, s, is_over ? TC_FLOW_FAILED : TC_FLOW_SUSPECTED);
    h->is_tested = is_over ? 0 : alone.missing < 0 ? TC_NEARLY_SHUT : TC_WIDE_OPEN;
}

static void judge_signs(tc_controller *c, int loop, const tc_survey *s, int group_is_suspect) {
    tc_loop_health *h = &c->health.loops[loop];
    const double scale = heat_scale(c), excess = h->excess / scale,
                 slight = h->slight_excess / scale;
    if (excess > SUSPECTED_HEAT || slight > TESTED_HEAT)
        doubt_flow(c, loop, s, excess > NAMED_HEAT ? TC_FLOW_FAILED : TC_FLOW_SUSPECTED);
    else if (excess == 0)
        h->flow_doubt = 0;
    const int is_cold = *tc_of_loop(c, loop, TC_READING) < c->problem.reference[0] - COLD_OUTLET;
    const int may_be_sensor = h->rest == 0 && h->dim_sensor.evidence > 2.5 * TC_USUAL_PERIOD;
    /* Oil that is all but still leaves the heat in the metal, so a loop may seem dark. */
    const int may_hide_heat =
        c->tracked.cells && h->command < LOW_FLOW && h->lack > scale * HIDDEN_HEAT;
    /* In a steady light the slightest sign stands out. */
    const double telling = h->wobble + s->gap < 0.05 ? SLIGHT_HEAT : TESTED_HEAT;
    const int may_be_short =
        h->is_still > 0 || may_hide_heat || slight > telling || h->own_lagging > TESTED_LAG;
    const int may_be_open =
        (is_cold && h->lack > scale * LACKING_HEAT) || h->own_leading > TESTED_LAG;
    h->is_tested = h->flow_doubt == TC_FLOW_FAILED || tc_is_heavy(c) ? 0
                   : group_is_suspect || may_be_sensor               ? TC_IN_SHADE
                   : may_be_open                                     ? TC_NEARLY_SHUT
                   : may_be_short                                    ? TC_WIDE_OPEN
                                                                     : 0;
}

/* A loop's `group` is its subfield, or else the field. */
static void judge(tc_controller *c, int loop, const tc_survey *s, const poll *group,
                  const poll *field) {
    tc_loop_health *h = &c->health.loops[loop];
    if (tc_is_heavy(c) && h->flow_doubt != TC_FLOW_FAILED) /* and any test would fail */
        h->is_tested = 0;
    if (h->flow_doubt > 0)
        follow_flow(c, loop, s, tc_rate(c, 0.6));
    if (h->flow_doubt == TC_FLOW_FAILED) {
        /* It is mended once it has come to an order that was far from its flow. */
        const double ordered = h->balance.flow,
                     gap = (ordered - h->true_flow) * (h->trial_flow < 1 ? -1 : 1);
        const int has_arrived =
            *tc_of_loop(c, loop, TC_LAST_FLOW) == *tc_of_loop(c, loop, TC_FLOW_BEFORE) ||
            c->subfields;
        h->mending =
            has_arrived && gap < MENDED_FLOW * ordered + 0.02 ? h->mending + c->watch.elapsed : 0;
        if (h->mending > TC_USUAL_PERIOD)
            acquit(h, SETTLING_TIME);
    } else if (h->is_tested > 0) {
        judge_test(c, loop, s, has_failed(c, group));
    } else {
        const int is_slow = lags(c, loop, group), is_warming = field->slight > 0.7 * field->loops;
        judge_signs(c, loop, s, is_slow || is_warming || is_suspect(c, group));
    }
}

/* What has failed for most of a subfield's loops has failed for the rest. */
static void convict_together(tc_controller *c, int j, const tc_survey *s) {
    double loops = 0, failed = 0, flow = 0;
    TC_EACH_LOOP(c, j, i) {
        const tc_loop_health *h = &c->health.loops[i];
        loops++;
        if (h->flow_doubt == TC_FLOW_FAILED)
            failed++, flow += h->true_flow;
    }
    TC_EACH_LOOP(c, j, i) {
        tc_loop_health *h = &c->health.loops[i];
        if (failed <= TC_TOGETHER * loops)
            return;
        if (h->flow_doubt != TC_FLOW_FAILED)
            doubt_flow(c, i, s, TC_FLOW_FAILED);
        h->is_tested = 0, h->fails_together = 1, h->true_flow = flow / failed;
    }
}

/* A subfield's meter does not show how its flow is shared out. */
static int is_inferred(const tc_controller *c, int loop) {
    const tc_loop_health *h = &c->health.loops[loop];
    return h->balance.is_known > 0 && h->unheeded.evidence == 0 && tc_is_in_charge(c) &&
           (c->subfields || !tc_is_metered(c, loop));
}

static void go_by_meter(tc_controller *c, int loop) {
    tc_loop_health *h = &c->health.loops[loop];
    if (!tc_is_metered(c, loop) && tc_is_in_service(c, loop) && tc_is_in_charge(c)) {
        h->is_tested = 0; /* what is known stands, until there is a balance again */
        return;
    }
    acquit(h, SETTLING_TIME);
    if (h->unheeded.evidence > 0) {
        h->flow_doubt = h->unheeded.is_named > 0 ? TC_FLOW_FAILED : TC_FLOW_SUSPECTED;
        h->true_flow = h->metered * *tc_of_loop(c, loop, TC_SHARE);
    }
}

void tc_judge_flows(tc_controller *c, const tc_survey *s) {
    poll field = {0};
    for (int i = 0; i < c->plant.loops; i++) {
        tc_loop_health *h = &c->health.loops[i];
        h->patience = tc_max(h->patience - 0.1 * c->watch.elapsed * (h->rest == 0), 0);
        h->rest = tc_max(h->rest - c->watch.elapsed, 0);
        if (is_inferred(c, i))
            tc_add_up_signs(c, i, s);
        if (is_inferred(c, i) && !tc_is_metered(c, i))
            vote(c, i, &field);
    }
    if (field.tested > 0.5 * field.loops &&
        !has_failed(c, &field)) /* the sky was brighter than thought */
        c->health.sky->clear = 0;
    for (int j = 0; j < c->subfields; j++) {
        poll valve = {0};
        TC_EACH_LOOP(c, j, i)
            if (is_inferred(c, i) && !tc_is_metered(c, i))
                vote(c, i, &valve);
        TC_EACH_LOOP(c, j, i)
            if (is_inferred(c, i))
                judge(c, i, s, &valve, &field);
        convict_together(c, j, s);
    }
    for (int i = 0; i < c->plant.loops; i++) {
        tc_loop_health *h = &c->health.loops[i];
        if (!is_inferred(c, i))
            go_by_meter(c, i);
        else if (!c->subfields)
            judge(c, i, s, &field, &field);
        /* An order far from the flow shows when the valve is mended. */
        if (h->flow_doubt != TC_FLOW_FAILED)
            h->trial_flow = 0;
        else if (h->trial_flow == 0)
            h->trial_flow = h->true_flow > tc_max(0.75, h->command) ? 0.5 : 1;
    }
}
