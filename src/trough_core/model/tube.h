/* A loop as cells of metal and fluid, from inlet to outlet. Its states are each cell's metal and
 * fluid temperatures in turn, so the last one is the outlet.
 *
 * A step is upwind in space and linearly implicit in time, which is stable at any length. The
 * fluid only moves downstream, so one sweep solves it, with a 2 × 2 system for each cell. */
#ifndef TC_TUBE_H
#define TC_TUBE_H

#include "model/lumped.h"

/* What a flow does to every cell. */
typedef struct tube_flow {
    vec passage; /* cell volumes a second */
    vec film, film_by_u;
} tube_flow;

TC_INLINE tube_flow tube_flow_at(const tc_model *model, vec u) {
    const vec moving = vmax(u, splat(1e-3)); /* still oil takes some heat too */
    vec film = ZERO;
    for (int i = 0; i < TC_WIDTH; i++)
        set_lane(&film, i, pow(lane(moving, i), 0.8));
    return (tube_flow){u * (model->turnover * model->cells), film, 0.8 * film / moving};
}

/* Derivatives of the states in some directions: `count` of them side by side for each state. */
typedef struct tangents {
    vec *states;
    int count, stride;
    int of_flow;  /* the direction that is this step's flow, or -1 */
    vec by_power; /* change of power along direction 0 */
} tangents;

TC_INLINE void tube_step(const tc_model *model, vec *x, tube_flow flow, vec power, tangents along) {
    const double rate = 1 / model->dt, theta = model->implicitness;
    const double inertia = model->metal_capacity * rate, per_flow = model->turnover * model->cells;
    vec upstream = splat(model->t_in), upstream_change[TC_MAX_HORIZON];
    for (int k = 0; k < along.count; k++)
        upstream_change[k] = ZERO;
    for (int cell = 0; cell < model->cells; cell++) {
        const vec metal = x[2 * cell], fluid = x[2 * cell + 1];
        const vec in_range = vclamp(fluid, model->film_range[0], model->film_range[1]);
        const curve capacity = curve_at(model->capacity, fluid),
                    loss = curve_at(model->loss, metal);
        const curve film = curve_at(model->film, in_range);
        const vec contact = film.value * flow.film, carried = flow.passage * capacity.value;

        const vec across = theta * contact, metal_own = inertia + across;
        const vec fluid_own = rate * capacity.value + across + theta * carried;
        const vec scale = 1 / (metal_own * fluid_own - across * across);
        const vec mm = fluid_own * scale, mf = across * scale, ff = metal_own * scale;

        const vec passed = contact * (metal - fluid);
        const vec to_metal = power - loss.value - passed;
        const vec to_fluid = passed - carried * fluid + carried * upstream;
        const vec metal_rise = mm * to_metal + mf * to_fluid;
        const vec fluid_rise = mf * to_metal + ff * to_fluid;
        x[2 * cell] = metal + metal_rise;
        x[2 * cell + 1] = fluid + fluid_rise;

        /* The same two equations, differentiated at their solution. */
        const vec gap = metal - fluid + theta * (metal_rise - fluid_rise);
        const vec gain = fluid + theta * fluid_rise - upstream;
        const vec passed_by_fluid = only(in_range == fluid, film.slope) * flow.film * gap - contact;
        const vec kept_by_fluid =
            carried + capacity.slope * (rate * fluid_rise + flow.passage * gain);
        for (int k = 0; k < along.count; k++) {
            vec *d_metal = along.states + 2 * cell * along.stride + k,
                *d_fluid = d_metal + along.stride;
            vec d_passed = contact * *d_metal + passed_by_fluid * *d_fluid;
            vec d_to_fluid = carried * upstream_change[k] - kept_by_fluid * *d_fluid;
            if (k == along.of_flow) {
                d_passed += film.value * flow.film_by_u * gap;
                d_to_fluid -= per_flow * capacity.value * gain;
            }
            d_to_fluid += d_passed;
            const vec d_to_metal =
                (k == 0 ? along.by_power : ZERO) - loss.slope * *d_metal - d_passed;
            const vec d_rise = mf * d_to_metal + ff * d_to_fluid;
            upstream_change[k] = *d_fluid + theta * d_rise;
            *d_metal += mm * d_to_metal + mf * d_to_fluid;
            *d_fluid += d_rise;
        }
        upstream = fluid + theta * fluid_rise;
    }
}

/* One step of either kind of loop. A lumped one has at most the direction of power. */
TC_INLINE void loop_step(const tc_model *model, vec *x, vec u, tube_flow flow, vec power,
                         tangents along) {
    if (model->cells) {
        tube_step(model, x, flow, power, along);
        return;
    }
    const lumped_rate f = lumped_rate_at(model, *x, u, power);
    *x += model->dt * f.value;
    if (along.count)
        *along.states += model->dt * (f.by_t * *along.states + f.by_power * along.by_power);
}

#endif
