#include "simulator/field.h"

#include <math.h>
#include <string.h>

#include "model/arena.h"
#include "simulator/kernels/kernels.h"

static int lanes(const tc_plant *plant) {
    return (plant->loops + TC_MAX_WIDTH - 1) / TC_MAX_WIDTH * TC_MAX_WIDTH;
}

static size_t block_bytes(const tc_plant *plant) {
    const size_t states = plant->tube.metal_capacity > 0 ? 2 * TC_FIELD_CELLS : 1;
    return (size_t)lanes(plant) * (TC_FIELD_STATE + states) * sizeof(double);
}

size_t tc_field_size(const tc_plant *plant) {
    return sizeof(tc_field_state) + block_bytes(plant) + 3 * TC_ALIGNMENT;
}

tc_field_state *tc_field_init(void *memory, const tc_plant *plant, tc_inlet inlet, double valve_lag,
                              tc_vector_path path, const double *t_out, double t_in) {
    memset(memory, 0, tc_field_size(plant));
    tc_arena arena = tc_arena_at(memory);
    tc_field_state *field = tc_arena_take(&arena, sizeof *field);
    field->blocks = tc_arena_take(&arena, block_bytes(plant));
    field->plant = *plant;
    field->inlet = inlet;
    field->path = tc_choose_path(path);
    field->width = tc_width_of(field->path);
    field->valve_lag = valve_lag;
    tc_model_init(&field->model, plant, TC_FIELD_CELLS);
    field->model.t_in = t_in;
    field->rows = TC_FIELD_STATE + field->model.states;
    for (int i = 0; i < lanes(plant); i++)
        tc_guess_states(&field->model, i < plant->loops ? t_out[i] : t_in, 0,
                        tc_field_loop(field, i) + TC_FIELD_STATE * field->width, field->width);
    return field;
}

void tc_field_outlets(const tc_field_state *field, double *t_out) {
    for (int i = 0; i < field->plant.loops; i++)
        t_out[i] = tc_field_loop(field, i)[(field->rows - 1) * field->width];
}

static void load_knot(tc_field_state *field, const tc_field_drive *drive, int knot) {
    const int loops = field->plant.loops, width = field->width;
    const double *power = drive->power + (size_t)knot * (size_t)loops;
    for (int i = 0; i < loops; i++) {
        double *loop = tc_field_loop(field, i);
        loop[TC_FIELD_IN_SERVICE * width] = !drive->in_service || drive->in_service[i];
        loop[TC_FIELD_COMMAND * width] = drive->flow[i] / field->plant.flow_max;
        loop[TC_FIELD_POWER * width] = power[i];
        loop[TC_FIELD_POWER_CHANGE * width] = power[loops + i] - power[i];
        if (!field->running) {
            loop[TC_FIELD_FLOW * width] = loop[TC_FIELD_COMMAND * width];
            tc_guess_states(&field->model, loop[(field->rows - 1) * width], power[i],
                            loop + TC_FIELD_STATE * width, width);
        }
    }
    field->running = 1;
}

tc_field_totals tc_field_advance(tc_field_state *field, const tc_field_drive *drive) {
    tc_model *model = &field->model;
    const double span = drive->duration / (drive->knots - 1), unit = field->plant.flow_max;
    const int steps = (int)ceil(span / TC_FIELD_STEP - 1e-9);
    tc_model_set_steps(model, span, steps);
    tc_model_set_ambient(model, &field->plant, drive->t_ambient[0]);
    const double share = model->dt / TC_FIELD_STEP;
    tc_field_totals totals = {.t_peak = -INFINITY};
    for (int knot = 0; knot + 1 < drive->knots; knot++) {
        const double *ambient = drive->t_ambient + knot;
        load_knot(field, drive, knot);
        for (int i = 0; i < steps; i++) {
            tc_field_step step = {.progress = (double)i / steps, .t_ref = drive->t_ref[knot]};
            tc_model_set_ambient(model, &field->plant,
                                 ambient[0] + step.progress * (ambient[1] - ambient[0]));
            tc_simulator_kernels_on(field->path)->simulate(field, &step);
            totals.squared_error += share * step.squared_error;
            totals.squared_flow += share * step.squared_flow * unit * unit;
            totals.max_error = tc_max(totals.max_error, step.max_error);
            totals.t_peak = tc_max(totals.t_peak, step.t_peak);
            totals.heat += model->dt * step.power;
            const double returning = tc_max(step.t_mixed - field->inlet.drop, field->inlet.floor);
            if (isfinite(step.t_mixed)) /* or nothing flows */
                model->t_in += model->dt / field->inlet.lag * (returning - model->t_in);
        }
    }
    return totals;
}
