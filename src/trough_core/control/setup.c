/* Sizing, laying out and initialising a controller. */
#include <math.h>
#include <string.h>

#include "control/controller.h"
#include "control/diagnosis/diagnosis.h"
#include "control/estimator.h"
#include "control/subfields.h"
#include "model/paths.h"

#define USUAL_OVERSHOOT 0.25
/* Share of each flow over which a first anchor holds, unless the tolerance is tighter than usual.
 */
#define LINEAR_RANGE 0.03
/* Kelvins below t_max at which defocus holds a hot loop, as it allows for a brighter sun. */
#define DEFOCUS_ONSET 3.0

const char *tc_version(void) { return TC_VERSION; }

tc_settings tc_recommended_settings(void) {
    return (tc_settings){.period = 30,
                         .horizon = 5,
                         .error_weight = 1e-3,
                         .flow_weight = 1,
                         .move_weight = 0.005,
                         .sensor_noise = 0.2,
                         .estimate = 1,
                         .share = 1,
                         .protect = 1,
                         .max_iterations = 200,
                         .overshoot = -1,
                         .diagnose = 1,
                         .modes = 1};
}

tc_settings tc_paper_settings(void) {
    tc_settings s = tc_recommended_settings();
    s.limit_weight = 10;
    s.move_weight = 0;
    s.euler = 1;
    s.estimate = s.share = s.protect = 0;
    return s;
}

static int is_weight(double value) { return value >= 0 && isfinite(value); }

static int settings_are_possible(const tc_settings *s, const tc_plant *plant) {
    return s && !(plant->subfields && s->max_clusters) && s->period >= 0.5 && s->period <= 3600 &&
           s->horizon >= 1 && s->horizon <= TC_MAX_HORIZON && s->error_weight > 0 &&
           is_weight(s->error_weight) && is_weight(s->flow_weight) && is_weight(s->limit_weight) &&
           is_weight(s->tolerance) && is_weight(s->deadline) && (s->clock || s->deadline == 0) &&
           is_weight(s->move_weight) && is_weight(s->sensor_noise) && s->max_clusters >= 0 &&
           s->max_clusters <= TC_MAX_LOOPS && s->max_iterations >= 1 && !isnan(s->overshoot);
}

static void describe_problem(tc_problem *p, const tc_plant *plant, const tc_settings *settings) {
    *p = (tc_problem){.horizon = settings->horizon,
                      .u_min = plant->flow_min / plant->flow_max,
                      .t_min = plant->t_min,
                      .t_max = plant->t_max,
                      .error_weight = settings->error_weight,
                      .flow_weight = settings->flow_weight * plant->flow_max * plant->flow_max,
                      .limit_weight = settings->limit_weight,
                      .move_weight = settings->move_weight,
                      .reach = plant->valve_stroke > 0 ? settings->period / plant->valve_stroke : 0,
                      .t_capped = settings->protect ? plant->t_max - DEFOCUS_ONSET : 1e6};
    p->cost_scale = tc_max(
        p->error_weight, tc_max(1e-4 * p->limit_weight, (p->flow_weight + p->move_weight) / 2500));
    tc_model_init(&p->model, plant, settings->euler ? 0 : TC_PREDICTED_CELLS);
    p->uneven = p->model.cells && plant->collectors > 1;
    if (settings->euler)
        tc_model_set_steps(&p->model, settings->period, 1);
    else
        tc_model_set_duration(&p->model, settings->period, 1);
    /* Stand-ins, should the first readings be bad. Both ask for ample flow. */
    p->model.t_in = tc_max(plant->t_max - 100, plant->t_min - 15);
    for (int m = 0; m < p->horizon; m++)
        p->reference[m] = plant->t_min;
}

static void describe_estimator(tc_controller *c) {
    c->observing = c->settings.estimate || c->settings.protect || c->problem.model.cells;
    c->collectors = c->problem.uneven ? c->plant.collectors : 1;
    c->tracked = c->problem.model;
    if (c->problem.uneven) {
        tc_model_init_sharp(&c->tracked, &c->plant, TC_TRACKED_CELLS);
        tc_model_set_duration(&c->tracked, c->settings.period, 1);
    }
    const int each = c->observing ? c->collectors : 0;
    tc_belief_rows *at = &c->rows;
    at->states =
        tc_row(TC_STATE, c->problem.horizon) + (c->problem.uneven ? tc_state_rows(&c->problem) : 0);
    at->by_light = at->states + c->tracked.states;
    at->light = at->by_light + c->tracked.states * c->collectors;
    at->covariance = at->light + each;
    at->reading = at->covariance + TC_TRIANGLE(each);
    at->bias = at->reading + each;
    at->pattern = at->bias + each;
    at->focus = at->pattern + each;
    at->singles = at->focus + each;
    at->end = at->stored = at->singles + (c->observing ? TC_BELIEF_SINGLES : 0);
    at->loss = at->stored + c->observing;
    at->lost = at->loss + c->observing;
}

static void *copy_into(tc_arena *arena, const void *values, size_t size) {
    void *copy = values ? tc_arena_take(arena, size) : NULL;
    return copy ? memcpy(copy, values, size) : NULL;
}

/* Lays out everything after the controller itself. */
static void carve(tc_controller *c, tc_arena *arena, const tc_plant *plant,
                  const tc_settings *settings) {
    const tc_vector_path path = tc_choose_path(settings->vector_path);
    const size_t loops = (size_t)plant->loops;
    c->plant = *plant;
    c->settings = *settings;
    if (settings->overshoot < 0)
        c->settings.overshoot = plant->collectors ? USUAL_OVERSHOOT : INFINITY;
    describe_problem(&c->problem, plant, settings);
    describe_estimator(c);
    c->subfields = 0;
    for (size_t i = 0; plant->subfields && i < loops; i++)
        if (plant->subfields[i] >= c->subfields)
            c->subfields = plant->subfields[i] + 1;
    c->plant.efficiency = copy_into(arena, plant->efficiency, loops * sizeof(double));
    c->plant.subfields = copy_into(arena, plant->subfields, loops * sizeof(int32_t));
    tc_agents_carve(&c->loops, arena, &c->problem, path, plant->loops,
                    c->rows.lost + c->observing * c->collectors -
                        tc_row(TC_STATE, settings->horizon));
    tc_agents_carve(&c->clusters, arena, &c->problem, path, c->subfields + settings->max_clusters,
                    tc_state_rows(&c->problem));
    c->settings.diagnose = settings->diagnose && settings->estimate && settings->protect;
    c->settings.modes = settings->modes && settings->protect;
    c->operation = plant->operation
                       ? *plant->operation
                       : (tc_operation){plant->t_min, -INFINITY,
                                        plant->collectors ? 1 / 30.0 : INFINITY, 10, 25};
    c->plant.operation = NULL;
    c->sequencer = TC_FIRST_SEQUENCER;
    if (c->observing)
        tc_watch_carve(&c->watch, arena, plant);
    if (c->settings.diagnose)
        tc_health_carve(&c->health, arena, plant);
    c->loops.clock = c->clusters.clock = settings->clock;
    /* Lumped loops mix as their mean does. */
    c->clusters.loops = c->subfields && c->problem.model.cells ? &c->loops : NULL;
}

size_t tc_workspace_size(const tc_plant *plant, const tc_settings *settings) {
    if (!tc_plant_is_possible(plant) || !settings_are_possible(settings, plant))
        return 0;
    tc_controller measured;
    tc_arena arena = {NULL, 0};
    tc_arena_take(&arena, sizeof measured);
    carve(&measured, &arena, plant, settings);
    return arena.used + TC_ALIGNMENT;
}

tc_error tc_init(void *memory, size_t size, const tc_plant *plant, const tc_settings *settings,
                 tc_controller **controller) {
    if (!tc_plant_is_possible(plant))
        return TC_BAD_PLANT;
    if (!settings_are_possible(settings, plant))
        return TC_BAD_SETTINGS;
    if (!controller)
        return TC_BAD_ARGUMENT;
    const size_t needed = tc_workspace_size(plant, settings);
    if (!memory || size < needed)
        return TC_BAD_MEMORY;
    memset(memory, 0, needed);
    tc_arena arena = tc_arena_at(memory);
    tc_controller *c = *controller = tc_arena_take(&arena, sizeof *c);
    carve(c, &arena, plant, settings);
    c->last = (tc_memory){.t_in = c->problem.model.t_in,
                          .t_ambient = 25,
                          .optics = 1,
                          .flow_limit = plant->flow_limit};
    /* A tube's Hessian is not exact, so its last digits come dear, and no valve resolves them. */
    const double usual = c->problem.model.cells ? 5e-4 : 2.5e-5;
    c->aladin.tolerance = settings->tolerance > 0 ? settings->tolerance / plant->flow_max : usual;
    c->problem.linear_range = tc_min(c->aladin.tolerance / usual, 1) * LINEAR_RANGE;
    c->aladin.max_iterations = settings->max_iterations;
    c->aladin.first_penalty = 5;
    c->aladin.until = INFINITY;
    c->area_per_metre = plant->mirror_area / plant->length;
    tc_agents_unbound(&c->loops);
    if (c->subfields)
        tc_describe_subfields(c);
    for (int i = 0; i < plant->loops; i++) {
        *tc_value(&c->loops, i, TC_LAST_FLOW, 0) = c->problem.u_min;
        *tc_value(&c->loops, i, TC_FOCUS, 0) = 1;
        tc_forget_cleanliness(c, i);
    }
    return TC_OK;
}
