/* A loop as cells of metal and fluid, from inlet to outlet. Its states are each cell's metal and
 * fluid temperatures in turn, so the last one is the outlet.
 *
 * A step is upwind in space and linearly implicit in time, which is stable at any length. The
 * fluid only moves downstream, so one sweep solves it, with a 2 × 2 system for each cell.
 *
 * Upwind cells smear a front over many of them. A sharp model adds a third-order estimate of the
 * rise from each cell's middle to its end, which is stable while oil moves a cell a step at most.
 */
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
    const vec root = inverse_fifth_root(moving);
    return (tube_flow){u * (model->turnover * model->cells), moving * root, 0.8 * root};
}

/* Absorbed power: `even` everywhere, plus any `uneven` in each section of `cells_each` cells. */
typedef struct sunlight {
    vec even;
    const vec *uneven;
    int cells_each;
} sunlight;

TC_INLINE sunlight evenly(const tc_model *model, vec power) {
    return (sunlight){power, NULL, model->cells};
}

TC_INLINE sunlight by_section(const tc_model *model, const vec *power, int sections) {
    return (sunlight){ZERO, power, model->cells / sections};
}

/* Derivatives of the states in some directions: `count` of them side by side for each state. */
typedef struct tangents {
    vec *states;
    int count, stride;
    int of_flow;         /* the direction that is this step's flow, or -1 */
    const vec *by_power; /* if not NULL, direction k changes the power of section k by this */
} tangents;

#define NO_TANGENTS ((tangents){NULL, 0, 0, -1, NULL})

/* From a sharp cell's middle to its end. The last cell holds the outlet, half a cell further on. */
TC_INLINE vec rise_to_end(int cells_after, vec before, const vec *own, int to_next) {
    if (!cells_after)
        return ZERO;
    return (own[to_next] - *own) * (cells_after > 1 ? 1 / 3.0 : 1 / 4.5) +
           (*own - before) * (1 / 6.0);
}

/* Of one step: the temperature at which the oil left, and the mean loss in W/m. */
typedef struct ledger {
    vec t_leaving, loss;
} ledger;

/* A cell's two equations, solved: how its metal and its fluid rise with a watt to either. */
typedef struct response {
    vec mm, mf, ff;
} response;

/* Adds to direction k what these watts do to a cell, whose metal's derivatives are at `d`. */
TC_INLINE void push(tangents along, vec *d, int k, response r, vec to_metal, vec to_fluid,
                    double theta, vec *leaving) {
    const vec rise = r.mf * to_metal + r.ff * to_fluid;
    d[k] += r.mm * to_metal + r.mf * to_fluid;
    d[along.stride + k] += rise;
    leaving[k] += theta * rise;
}

/* Steps the last `cells` of a tube, whose states begin at `x`. If there are others, they are taken
 * to stand still. With `books`, the step also conserves heat where the fluid's capacity varies. */
TC_INLINE void sweep_last(const tc_model *model, int sharp, int cells, vec *x, tube_flow flow,
                          sunlight sun, tangents along, ledger *books) {
    const double rate = 1 / model->dt, theta = model->implicitness;
    const double inertia = model->metal_capacity * rate, per_flow = model->turnover * model->cells;
    const int whole = cells == model->cells;
    vec upstream = whole ? splat(model->t_in) : 0.5 * (x[-1] + x[1]);
    vec before = 2 * upstream - x[1];
    vec upstream_change[TC_MAX_HORIZON], before_change[TC_MAX_COLLECTORS];
    for (int k = 0; k < along.count; k++) {
        upstream_change[k] = whole ? ZERO : 0.5 * along.states[along.stride + k];
        if (sharp)
            before_change[k] = 2 * upstream_change[k] - along.states[along.stride + k];
    }
    for (int cell = 0, section = 0; cell < cells; cell++) {
        section += cell == (section + 1) * sun.cells_each;
        const int cells_after = cells - 1 - cell;
        const vec power = sun.uneven ? sun.even + sun.uneven[section] : sun.even;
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
        const vec end =
            sharp ? fluid + rise_to_end(cells_after, before, x + 2 * cell + 1, 2) : fluid;
        const vec to_fluid = passed - carried * end + carried * upstream;
        const vec metal_rise = mm * to_metal + mf * to_fluid;
        const vec fluid_rise = mf * to_metal + ff * to_fluid;
        x[2 * cell] = metal + metal_rise;
        x[2 * cell + 1] = fluid + fluid_rise;
        if (books) {
            books->t_leaving = end + theta * fluid_rise;
            books->loss += loss.value * (1.0 / model->cells);
            const vec taken = heat_missed(model, capacity, fluid, books->t_leaving - fluid) -
                              heat_missed(model, capacity, fluid, upstream - fluid);
            x[2 * cell + 1] -= (heat_missed(model, capacity, fluid, fluid_rise) +
                                model->dt * flow.passage * taken) /
                               (capacity.value + capacity.slope * fluid_rise);
        }

        /* The same two equations, differentiated at their solution. */
        const vec gap = metal - fluid + theta * (metal_rise - fluid_rise);
        const vec gain = end + theta * fluid_rise - upstream;
        const vec passed_by_fluid = only(in_range == fluid, film.slope) * flow.film * gap - contact;
        const vec kept_by_fluid =
            carried + capacity.slope * (rate * fluid_rise + flow.passage * gain);
        const vec lost = loss.slope + contact, left = passed_by_fluid - kept_by_fluid;
        const vec metal_by[] = {1 + mf * contact - mm * lost, mf * left - mm * passed_by_fluid,
                                mf * carried};
        const vec rise_by[] = {ff * contact - mf * lost, ff * left - mf * passed_by_fluid,
                               ff * carried};
        /* Sunlight hardly acts upstream. */
        const int felt = along.by_power && section + 2 < along.count ? section + 2 : along.count;
        vec *d = along.count ? along.states + 2 * cell * along.stride : NULL;
        for (int k = 0; k < felt; k++) {
            const vec d_metal = d[k], d_fluid = d[along.stride + k];
            vec entering = upstream_change[k], d_end = d_fluid;
            if (sharp) {
                const vec to_end = rise_to_end(cells_after, before_change[k], d + along.stride + k,
                                               2 * along.stride);
                before_change[k] = d_fluid;
                entering -= to_end, d_end += to_end;
            }
            const vec d_rise = rise_by[0] * d_metal + rise_by[1] * d_fluid + rise_by[2] * entering;
            d[k] = metal_by[0] * d_metal + metal_by[1] * d_fluid + metal_by[2] * entering;
            d[along.stride + k] = d_fluid + d_rise;
            upstream_change[k] = d_end + theta * d_rise;
        }
        const response r = {mm, mf, ff};
        if (along.of_flow >= 0) {
            const vec d_passed = film.value * flow.film_by_u * gap;
            push(along, d, along.of_flow, r, -d_passed, d_passed - per_flow * capacity.value * gain,
                 theta, upstream_change);
        }
        if (along.by_power)
            push(along, d, section, r, along.by_power[section], ZERO, theta, upstream_change);
        upstream = end + theta * fluid_rise;
        before = fluid;
    }
}

TC_INLINE void tube_sweep(const tc_model *model, int sharp, vec *x, tube_flow flow, sunlight sun,
                          tangents along, ledger *books) {
    sweep_last(model, sharp, model->cells, x, flow, sun, along, books);
}

TC_INLINE void tube_step(const tc_model *model, int sharp, vec *x, tube_flow flow, sunlight sun,
                         tangents along) {
    tube_sweep(model, sharp, x, flow, sun, along, NULL);
}

/* One step of a loop that is not sharp. A lumped one has at most the direction of power. */
TC_INLINE void coarse_step(const tc_model *model, vec *x, vec u, tube_flow flow, sunlight sun,
                           tangents along) {
    if (model->cells) {
        tube_step(model, 0, x, flow, sun, along);
    } else {
        const lumped_rate f =
            lumped_rate_at(model, *x, u, sun.uneven ? sun.even + *sun.uneven : sun.even);
        *x += model->dt * f.value;
        if (along.count)
            *along.states += model->dt * (f.by_t * *along.states + f.by_power * *along.by_power);
    }
}

TC_INLINE void loop_step(const tc_model *model, vec *x, vec u, tube_flow flow, sunlight sun,
                         tangents along) {
    if (model->sharp)
        tube_step(model, 1, x, flow, sun, along);
    else
        coarse_step(model, x, u, flow, sun, along);
}

/* The metal's share of a cell's heat capacity. Once the two are level, the oil will have moved this
 * far toward the metal's temperature. */
TC_INLINE vec metal_share(const tc_model *model, vec fluid) {
    return model->metal_capacity / (model->metal_capacity + curve_at(model->capacity, fluid).value);
}

/* A valve's flow once it has had the time to move by `reach` toward `command`. */
TC_INLINE vec valve_after(vec from, vec command, double reach) {
    return vmax(vmin(command, from + reach), from - reach);
}

#endif
