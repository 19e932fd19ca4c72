/* One integration step of a simulated field. Compiled once for each vector path. */
#include "simulator/kernels/kernels.h"

#include "simulator/kernels/conserve.h"

/* A valve at rest needs no new power of its flow. */
TC_INLINE tube_flow valve_flow(const tc_model *model, vec *loop, vec u) {
    if (model->cells &&
        any((vabs(u - loop[TC_FIELD_FILM_FLOW]) > 1e-6) | (loop[TC_FIELD_FILM] == 0))) {
        loop[TC_FIELD_FILM] = tube_flow_at(model, u).film;
        loop[TC_FIELD_FILM_FLOW] = u;
    }
    return (tube_flow){u * (model->turnover * model->cells), loop[TC_FIELD_FILM], ZERO};
}

/* Gives the loop's flow over the step. */
TC_INLINE vec move_valve(vec *loop, double lagging, double reach) {
    const vec command = loop[TC_FIELD_COMMAND], before = loop[TC_FIELD_VALVE];
    const vec wanted = command + lagging * (before - command);
    const vec after = valve_after(before, wanted, reach);
    loop[TC_FIELD_VALVE] = only(after > 1e-9, after);
    return loop[TC_FIELD_SHARE] *
           pick(after == wanted, loop[TC_FIELD_VALVE], 0.5 * (before + after));
}

/* A step that conserves heat. The paper's lumped loop has no one store of it, so here that loop
 * holds all its oil at the outlet's temperature. */
TC_INLINE ledger conserving_step(const tc_model *model, vec *x, vec u, tube_flow flow,
                                 sunlight sun) {
    ledger books = {*x, ZERO};
    if (model->sharp) {
        tube_sweep(model, 1, x, flow, sun, NO_TANGENTS, &books);
    } else if (model->cells) {
        tube_sweep(model, 0, x, flow, sun, NO_TANGENTS, &books);
    } else {
        const vec rise = stored_heat(model, *x) - stored_heat(model, splat(model->t_in));
        books.loss = curve_at(model->loss, 0.5 * (*x + model->t_in)).value;
        *x = warmed(model, *x, 1, 0,
                    model->dt * (*sun.uneven - books.loss - u * model->turnover * rise));
    }
    return books;
}

/* The same for a long sharp tube, whose heat is conserved only over a whole advance. */
TC_INLINE ledger long_tube_step(const tc_model *model, const tc_field_step *step, vec *due, vec *x,
                                vec u, tube_flow flow, sunlight sun) {
    if (step->first)
        *due = heat_held(model, x);
    const ledger books = step_on_credit(model, x, u, flow, sun, due);
    if (step->last)
        settle(model, x, *due);
    return books;
}

/* Two maxima side by side, as each must wait for the one before. */
TC_INLINE vec hottest_oil(const tc_model *model, const vec *outlet) {
    vec even = *outlet, odd = even;
    for (int cell = model->cells - 1; cell > 0; cell -= 2) {
        even = vmax(outlet[-2 * cell], even);
        odd = vmax(outlet[2 - 2 * cell], odd);
    }
    return vmax(even, odd);
}

TC_INLINE void step_loops(tc_field_state *field, tc_field_step *step, int conserving, int lumped) {
    tc_model copied = field->model; /* so that no store can alias it */
    if (lumped)                     /* as they are, but now the compiler knows */
        copied.cells = copied.sharp = 0;
    const tc_model *model = &copied;
    const int collectors = lumped ? 1 : field->collectors;
    const vec inlet_heat = stored_heat(model, splat(model->t_in));
    vec errors = ZERO, flows = ZERO, squares = ZERO, mixed = ZERO, heat = ZERO, worst = ZERO;
    const double lagging = field->valve_lag > 0 ? exp(-model->dt / field->valve_lag) : 0;
    const double stroke = field->plant.valve_stroke,
                 reach = stroke > 0 ? model->dt / stroke : INFINITY;
    vec peak = splat(-INFINITY), hottest = peak, misses = ZERO, widest = ZERO, loss = ZERO;
    for (int first = 0; first < field->plant.loops; first += TC_WIDTH) {
        vec *loop = (vec *)tc_field_loop(field, first), *t = loop + field->rows - 1;
        const mask scored = loop[TC_FIELD_IN_SERVICE] > 0;
        const vec u = move_valve(loop, lagging, reach), error = only(scored, *t - step->t_ref);
        const vec inside = hottest_oil(model, t);
        vec power[TC_MAX_COLLECTORS];
        power[0] = ZERO;
        for (int k = 0; k < collectors; k++)
            power[k] =
                loop[TC_FIELD_POWER + k] + step->progress * loop[TC_FIELD_POWER + collectors + k];
        errors += error * error;
        worst = vmax(vabs(error), worst);
        peak = pick(scored, vmax(*t, peak), peak);
        hottest = pick(scored, vmax(inside, hottest), hottest);
        flows += u;
        squares += u * u;
        mixed += u * *t;
        const vec miss = only(scored, *t - step->t_aim);
        misses += miss * miss;
        widest = vmax(vabs(miss), widest);
        vec *states = loop + field->first_state;
        const tube_flow flow = valve_flow(model, loop, u);
        const sunlight sun = by_section(model, power, collectors);
        if (conserving) {
            const ledger books =
                model->sharp && field->is_long
                    ? long_tube_step(model, step, loop + TC_FIELD_HEAT_DUE, states, u, flow, sun)
                    : conserving_step(model, states, u, flow, sun);
            heat += u * (stored_heat(model, books.t_leaving) - inlet_heat);
            loss += only(lane_numbers() < splat(field->plant.loops - first), books.loss);
        } else {
            heat += u * (stored_heat(model, *t) - inlet_heat);
            loop_step(model, states, u, flow, sun, NO_TANGENTS);
        }
    }
    step->squared_miss = lane_sum(misses);
    step->max_miss = lane_max(widest);
    step->flow = lane_sum(flows);
    step->loss = lane_sum(loss) * field->plant.length;
    step->t_hottest = lane_max(hottest);
    step->squared_error = lane_sum(errors);
    step->squared_flow = lane_sum(squares);
    step->max_error = lane_max(worst);
    step->t_peak = lane_max(peak);
    step->power = lane_sum(heat) * model->turnover * field->plant.length;
    step->t_mixed = lane_sum(mixed) / lane_sum(flows);
}

static void simulate(tc_field_state *field, tc_field_step *step) {
    if (field->circuit.cells)
        step_loops(field, step, 1, 0);
    else if (field->model.cells)
        step_loops(field, step, 0, 0);
    else
        step_loops(field, step, 0, 1);
}

const tc_simulator_kernels TC_ON_THIS_PATH(tc_simulator_kernels) = {simulate};
