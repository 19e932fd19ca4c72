/* Checks each loop's own readings, and hands them to its agent. */
#ifndef TC_INTAKE_H
#define TC_INTAKE_H

#include <string.h>

#include "control/kernels/view.h"
#include "control/readings.h"

/* No thermometer falls at once this far below both its last reading and the inlet. */
#define IMPOSSIBLE_FALL 60.0
/* Kelvins that an unchanging outlet should have moved, and steps that a sun sensor sat still. */
#define FROZEN_OUTLET 3.0
#define FROZEN_SUN 10

/* The loops from `first` on. Lanes beyond `lanes` are spare, and repeat the first. */
typedef struct intake {
    tc_controller *controller;
    const tc_measurement *measurement;
    int first, lanes;
} intake;

TC_INLINE intake intake_at(tc_controller *c, const tc_measurement *m, int first) {
    const int left = c->plant.loops - first;
    return (intake){c, m, first, left < TC_WIDTH ? left : TC_WIDTH};
}

/* Per-lane counts of readings that changed. */
typedef struct movement {
    vec outlets, suns;
} movement;

TC_INLINE vec gather(intake in, const double *values) {
    vec gathered = splat(values[in.first]);
    if (in.lanes == TC_WIDTH)
        memcpy(&gathered, values + in.first, sizeof gathered);
    else
        for (int i = 1; i < in.lanes; i++)
            gathered = pick(lane_numbers() == i, splat(values[in.first + i]), gathered);
    return gathered;
}

/* From a table with a row for each loop. */
TC_INLINE vec gather_column(intake in, const double *table, int columns, int column) {
    vec gathered = ZERO;
    for (int i = 0; i < TC_WIDTH; i++)
        set_lane(&gathered, i, table[(in.first + (i < in.lanes ? i : 0)) * columns + column]);
    return gathered;
}

TC_INLINE mask outside(vec x, vec low, double high) { return flip((x >= low) & (x <= high)); }

TC_INLINE vec coldest_reading(vec before, vec t_in) {
    return vmax(vmin(before, t_in) - IMPOSSIBLE_FALL, splat(TC_COLDEST));
}

/* An outlet that repeats to the last bit is frozen once the sun or the flow should have moved it.
 * Without the estimator a model error could look the same, so others must be seen to move. */
TC_INLINE mask outlet_is_frozen(block b, const tc_controller *c, vec t_out, mask repeats, mask bad,
                                vec sun_change) {
    vec unmoved = only(repeats | bad, *rows(b, TC_OUTLET_UNMOVED));
    if (any(repeats) && (c->settings.estimate || c->last.outlets_moved > 0)) {
        const vec miss = vabs(*outlets(b, TC_AGREED) - t_out);
        const mask predicted = (miss > 0.3) & (*rows(b, TC_FOCUS) == 1);
        const vec expected =
            vmin(pick(predicted, miss, 0.03 * sun_change), splat(FROZEN_OUTLET / 6));
        /* Without noise, an exact model can truly hold an outlet still through any sun. */
        unmoved += only(repeats & flip(bad) & flip(miss <= 1e-9), expected);
    }
    *rows(b, TC_OUTLET_UNMOVED) = unmoved;
    return flip(bad) & (unmoved >= FROZEN_OUTLET);
}

/* Steady sun is common, so a sensor is frozen only if it sits still while nearly all others do not.
 */
TC_INLINE mask sun_is_frozen(block b, const tc_controller *c, vec dni, mask bad) {
    const int others = c->plant.loops - 1;
    const vec before = *rows(b, TC_DNI_UNMOVED);
    const vec counted = others >= 3 && c->last.suns_moved >= 0.8 * others ? before + 1 : ZERO;
    const vec still = pick(before < FROZEN_SUN, counted, before);
    *rows(b, TC_DNI_UNMOVED) = pick(bad, before, only(dni == *rows(b, TC_DNI), still));
    return flip(bad) & (*rows(b, TC_DNI_UNMOVED) >= FROZEN_SUN);
}

/* Fault bits are added up as doubles, which every path can select among. */
TC_INLINE vec bits(mask lanes, unsigned fault) { return only(lanes, splat(fault)); }

TC_APART vec take_collector_defocus(intake in) {
    const view v = view_at(in.controller, in.first);
    const int collectors = tc_collectors(&v.c->plant);
    vec focus[TC_MAX_COLLECTORS];
    mask any_bad = NONE;
    focus[0] = ZERO;
    for (int k = 0; k < collectors; k++) {
        const vec defocus = gather_column(in, in.measurement->collector_defocus, collectors, k);
        const mask bad = outside(defocus, ZERO, 1);
        focus[k] = pick(bad, v.focus[v.sections > 1 ? k : 0], 1 - defocus);
        any_bad |= bad;
    }
    copy(v.thermometers, focus, v.focus);
    *rows(v.b, TC_FOCUS) = mean_of(collectors, focus);
    return bits(any_bad, TC_BAD_DEFOCUS);
}

/* A bad reading is kept as NaN. The collector's neighbours then speak for its light. */
TC_APART vec take_thermometers(intake in) {
    const view v = view_at(in.controller, in.first);
    const int n = tc_collectors(&v.c->plant), first = in.first * (n + 1);
    const double *told = in.measurement->t_collectors;
    const vec t_in = splat(v.b.problem->model.t_in);
    mask any_bad = NONE;
    for (int k = 0; told && k < n; k++) {
        const vec t = gather_column(in, told, n, k),
                  kept = gather_column(in, v.c->watch.kept, n + 1, k);
        const vec before = pick((*rows(v.b, TC_TRACKED) > 0) & (kept != 0), kept, t_in - 100);
        const mask bad = outside(t, coldest_reading(before, t_in), tc_hottest(v.c));
        const vec checked = pick(bad, splat(NAN), t);
        scatter(pick(bad, kept, t), in.lanes, v.c->watch.kept + first + k, n + 1);
        scatter(checked, in.lanes, v.c->watch.t + first + k, n + 1);
        if (v.thermometers)
            v.reading[k] = checked;
        any_bad |= bad;
    }
    for (int k = 0; !told && k < n; k++)
        scatter(splat(NAN), in.lanes, v.c->watch.t + first + k, n + 1);
    scatter(pick(*rows(v.b, TC_BELIEF) > TC_UNSEEN, *rows(v.b, TC_READING), splat(NAN)), in.lanes,
            v.c->watch.t + first + n, n + 1);
    return bits(any_bad, TC_BAD_T_COLLECTOR);
}

TC_INLINE vec take_applied(block b, intake in) {
    const tc_measurement *m = in.measurement;
    vec faults = ZERO, measured = splat(NAN);
    if (m->flow) {
        const vec u = gather(in, m->flow) / in.controller->plant.flow_max;
        const mask bad = outside(u, ZERO, 2);
        *rows(b, TC_LAST_FLOW) = pick(bad, *rows(b, TC_LAST_FLOW), u);
        faults += bits(bad, TC_BAD_FLOW);
        measured = pick(bad, measured, u);
    }
    if (in.controller->observing)
        scatter(measured, in.lanes, in.controller->watch.flow + in.first, 1);
    if (m->collector_defocus) {
        faults += take_collector_defocus(in);
    } else if (m->defocus) {
        const vec defocus = gather(in, m->defocus);
        const mask bad = outside(defocus, ZERO, 1);
        *rows(b, TC_FOCUS) = pick(bad, *rows(b, TC_FOCUS), 1 - defocus);
        faults += bits(bad, TC_BAD_DEFOCUS);
    }
    return faults;
}

/* Returns each lane's fault bits. `misled` is whether the field's own readings are in doubt. */
TC_INLINE vec take_readings(block b, intake in, int misled, movement *moved) {
    const tc_controller *c = in.controller;
    const mask real = lane_numbers() < in.lanes, tracked = *rows(b, TC_TRACKED) > 0;

    const int own_sun = !in.measurement->pyrheliometers;
    const vec told = own_sun ? gather(in, in.measurement->dni) : splat(c->station),
              last_dni = *rows(b, TC_DNI);
    const mask bad_sun = outside(told, splat(TC_LEAST_DNI), TC_MOST_DNI);
    const mask frozen_sun = sun_is_frozen(b, c, told, bad_sun);
    const vec dni = pick(bad_sun | frozen_sun, last_dni, told), sun_change = vabs(dni - last_dni);

    const vec t_in = splat(c->problem.model.t_in), t_out = gather(in, in.measurement->t_out);
    const vec last_reading = *rows(b, TC_READING), before = pick(tracked, last_reading, t_in - 100);
    const mask bad_outlet = outside(t_out, coldest_reading(before, t_in), tc_hottest(c));
    const mask frozen_outlet = outlet_is_frozen(b, c, t_out, t_out == before, bad_outlet,
                                                c->last.sections > 0 ? ZERO : sun_change);
    const vec misleading =
        take_applied(b, in) + bits(bad_sun, TC_BAD_DNI) + bits(frozen_sun, TC_FROZEN_DNI);

    moved->suns += only(real & (sun_change > 1), splat(1));
    moved->outlets += only(real & flip(bad_outlet) & (t_out != last_reading), splat(1));
    const vec stand_in = pick(tracked, last_reading, splat(c->problem.reference[0]));
    const vec per_dni = gather(in, c->plant.efficiency) * c->last.optics * c->area_per_metre;
    const vec sun = per_dni * vmax(dni, ZERO);
    *rows(b, TC_READING) = pick(bad_outlet, stand_in, t_out);
    *rows(b, TC_DNI) = dni;
    *rows(b, TC_LAST_SUN) = *rows(b, TC_SUN);
    *rows(b, TC_SUN) = sun;
    *rows(b, TC_WEIGHT) = only(real, splat(1));
    if (c->observing) {
        const mask doubtful = (misleading + misled > 0) | (*rows(b, TC_OUTLET_UNMOVED) > 0);
        *rows(b, TC_BELIEF) = pick(bad_outlet | frozen_outlet, splat(TC_UNSEEN),
                                   pick(doubtful, splat(TC_DOUBTED), splat(TC_BELIEVED)));
        *rows(b, TC_FULL_SUN) = per_dni * TC_CLEAR_SKY;
    } else {
        for (int m = 0; m < b.n; m++)
            rows(b, TC_POWER)[m] = sun;
        *rows(b, TC_STATE) = *rows(b, TC_READING);
        *rows(b, TC_TRACKED) = splat(1);
    }
    return misleading + bits(bad_outlet, TC_BAD_T_OUT) + bits(frozen_outlet, TC_FROZEN_T_OUT);
}

#endif
