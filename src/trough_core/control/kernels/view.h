/* A block of loops, as the estimator and the protection see it. */
#ifndef TC_VIEW_H
#define TC_VIEW_H

#include "control/controller.h"
#include "model/tube.h"
#include "solver/kernels/block.h"

typedef struct view {
    const tc_controller *c;
    block b;
    vec *x, *by_light, *light, *covariance, *reading, *bias, *pattern, *focus, *single, *lost;
    int inferring; /* whether the light is the estimator's, and not the sun sensor's */
    int sections, thermometers;
} view;

TC_INLINE view view_of(const tc_controller *c, int first, int sections) {
    const block b = block_at(&c->loops, first);
    const tc_belief_rows *at = &c->rows;

    return (view){c,
                  b,
                  b.rows + at->states,
                  b.rows + at->by_light,
                  b.rows + at->light,
                  b.rows + at->covariance,
                  b.rows + at->reading,
                  b.rows + at->bias,
                  b.rows + at->pattern,
                  sections > 1 ? b.rows + at->focus : rows(b, TC_FOCUS),
                  b.rows + at->singles,
                  b.rows + at->lost,
                  sections > 0,
                  sections > 1 ? sections : 1,
                  sections > 1 ? sections : 0};
}

TC_INLINE view view_at(const tc_controller *c, int first) {
    return view_of(c, first, (int)c->last.sections);
}

/* The part of a loop with collectors from section `first` on, which is not its last. */
TC_INLINE view downstream_of(view v, int first) {
    v.x += 2 * first * (v.c->tracked.cells / v.c->collectors);
    v.light += first, v.pattern += first, v.focus += first, v.lost += first;
    v.sections -= first;
    return v;
}

TC_INLINE int cells_of(view v) { return v.sections * (v.c->tracked.cells / v.c->collectors); }

/* Sections whose light is felt in section k. That of one further downstream hardly is. */
TC_INLINE int felt_in(view v, int k) { return k + 2 < v.sections ? k + 2 : v.sections; }

/* Sections upstream from which oil can reach a place within a period. */
TC_INLINE int sections_passed(view v) {
    const int each = v.c->tracked.cells / v.c->collectors;
    return (v.c->tracked.substeps + each - 1) / each;
}

/* From a value for each section to one for each of the optimiser's cells. No collector is shorter
 * than such a cell, so a cell lies in one or two. */
TC_INLINE void spread_over_cells(view v, const vec *of_sections, vec *of_cells) {
    const int n = v.sections, cells = v.b.problem->model.cells;
    for (int cell = 0, first = 0; cell < cells; cell++) {
        first += cell * n >= (first + 1) * cells;
        const int beyond = (cell + 1) * n - (first + 1) * cells;
        of_cells[cell] = of_sections[first];
        if (beyond > 0)
            of_cells[cell] += beyond * (1.0 / n) * (of_sections[first + 1] - of_sections[first]);
    }
}

TC_INLINE void scatter(vec values, int lanes, double *to, int stride) {
    for (int i = 0; i < lanes; i++)
        to[i * stride] = lane(values, i);
}

TC_INLINE vec mean_of(int count, const vec *values) {
    vec sum = values[0];
    for (int i = 1; i < count; i++)
        sum += values[i];
    return sum * (1.0 / count);
}

/* Power that a section in focus absorbs now. */
TC_INLINE vec power_now(view v, int section) {
    return v.inferring ? v.light[section] * *rows(v.b, TC_FULL_SUN)
                       : *rows(v.b, TC_CLEANLINESS) * *rows(v.b, TC_SUN);
}

/* Share by which a collector is lastingly brighter than its loop. */
TC_INLINE vec lasting_pattern(view v, int section) {
    return v.pattern[section] - (1 + v.pattern[section]) * v.lost[section];
}

/* Power that it is expected to absorb in move m, by when the shadows now on it will have moved. */
TC_INLINE vec power_expected(view v, int section, int m) {
    const vec mean = rows(v.b, TC_POWER)[m];
    return v.sections == 1 ? mean : mean * (1 + lasting_pattern(v, section));
}

/* What a loop gets of its valve's flow. */
TC_INLINE vec delivered(view v, vec valve) {
    return pick(*rows(v.b, TC_FLOW_DOUBT) > 0, *rows(v.b, TC_TRUE_FLOW),
                *rows(v.b, TC_SHARE) * valve);
}

/* A loop's flow at some time after its valve set out `from`. */
TC_INLINE vec flow_after(view v, vec from, vec command, double time) {
    const double stroke = v.c->plant.valve_stroke;
    return delivered(v, stroke > 0 ? valve_after(from, command, time / stroke) : command);
}

/* A valve on its way from one flow to the next. */
typedef struct stroke {
    vec from, command, u;
    tube_flow flow;
} stroke;

/* The flow of an integration step. A valve at rest needs no new power of it. */
TC_INLINE void stroke_step(view v, const tc_model *model, stroke *s, int step) {
    const vec u = flow_after(v, s->from, s->command, (step + 0.5) * model->dt);
    if (step == 0 || any(u != s->u))
        s->flow = tube_flow_at(model, s->u = u);
}

#endif
