#include "simulator/field.h"

#include <math.h>
#include <string.h>

#include "model/arena.h"
#include "simulator/kernels/kernels.h"

static int lanes(const tc_plant *plant) {
    return (plant->loops + TC_MAX_WIDTH - 1) / TC_MAX_WIDTH * TC_MAX_WIDTH;
}

/* A long tube needs no short steps, as the oil takes longer than this to cross a cell. */
#define LONGEST_SHARP_STEP 2.5

static tc_field_state laid_out(const tc_plant *plant, int cells) {
    tc_field_state field = {.plant = *plant, .collectors = tc_collectors(plant)};
    if (plant->tube.metal_capacity > 0 && (cells || field.collectors > 1))
        tc_model_init_sharp(&field.model, plant, cells ? cells : TC_FIELD_CELLS);
    else
        tc_model_init(&field.model, plant, TC_FIELD_CELLS);
    field.first_state = TC_FIELD_POWER + 2 * field.collectors;
    field.rows = field.first_state + field.model.states;
    return field;
}

static size_t block_bytes(const tc_field_state *field) {
    return (size_t)lanes(&field->plant) * (size_t)field->rows * sizeof(double);
}

size_t tc_field_size(const tc_plant *plant, int cells) {
    const tc_field_state field = laid_out(plant, cells);
    return sizeof field + block_bytes(&field) + 3 * TC_ALIGNMENT;
}

static double *states_of(const tc_field_state *field, int loop) {
    return tc_field_loop(field, loop) + field->first_state * field->width;
}

tc_field_state *tc_field_init(void *memory, const tc_plant *plant, int cells, tc_inlet inlet,
                              double valve_lag, tc_vector_path path, const double *t_out,
                              double t_in) {
    memset(memory, 0, tc_field_size(plant, cells));
    tc_arena arena = tc_arena_at(memory);
    tc_field_state *field = tc_arena_take(&arena, sizeof *field);
    *field = laid_out(plant, cells);
    field->blocks = tc_arena_take(&arena, block_bytes(field));
    field->inlet = inlet;
    field->path = tc_choose_path(path);
    field->width = tc_width_of(field->path);
    field->valve_lag = valve_lag;
    field->model.t_in = t_in;
    for (int i = 0; i < lanes(plant); i++)
        tc_guess_states(&field->model, i < plant->loops ? t_out[i] : t_in, 0, states_of(field, i),
                        field->width);
    return field;
}

void tc_field_thermometers(const tc_field_state *field, double *t) {
    for (int i = 0; i < field->plant.loops; i++)
        for (int k = 0; k < field->collectors; k++)
            *t++ = states_of(
                field, i)[tc_thermometer_state(&field->model, field->collectors, k) * field->width];
}

void tc_field_outlets(const tc_field_state *field, double *t_out) {
    for (int i = 0; i < field->plant.loops; i++)
        t_out[i] = tc_field_loop(field, i)[(field->rows - 1) * field->width];
}

static void load_knot(tc_field_state *field, const tc_field_drive *drive, int knot) {
    const int loops = field->plant.loops, width = field->width, collectors = field->collectors;
    const double *power = drive->power + (size_t)knot * (size_t)(loops * collectors);
    for (int i = 0; i < loops; i++) {
        double *loop = tc_field_loop(field, i), total = 0;
        loop[TC_FIELD_IN_SERVICE * width] = !drive->in_service || drive->in_service[i];
        loop[TC_FIELD_COMMAND * width] = drive->flow[i] / field->plant.flow_max;
        loop[TC_FIELD_SHARE * width] = drive->share ? drive->share[i] : 1;
        for (int k = 0; k < collectors; k++, power++) {
            loop[(TC_FIELD_POWER + k) * width] = *power;
            loop[(TC_FIELD_POWER + collectors + k) * width] = power[loops * collectors] - *power;
            total += *power;
        }
        if (!field->running) {
            loop[TC_FIELD_VALVE * width] = loop[TC_FIELD_COMMAND * width];
            tc_guess_states(&field->model, loop[(field->rows - 1) * width], total / collectors,
                            states_of(field, i), width);
        }
    }
    field->running = 1;
}

static double longest_step(const tc_field_state *field, const tc_field_drive *drive) {
    if (!field->model.sharp)
        return TC_FIELD_STEP;
    double fastest = 1;
    for (int i = 0; i < field->plant.loops; i++) {
        const double valve = tc_field_loop(field, i)[TC_FIELD_VALVE * field->width];
        const double u = tc_max(drive->flow[i] / field->plant.flow_max, valve);
        fastest = tc_max(u * (drive->share ? drive->share[i] : 1), fastest);
    }
    return tc_min(0.85 * tc_sharp_step(&field->model, fastest), LONGEST_SHARP_STEP);
}

tc_field_totals tc_field_advance(tc_field_state *field, const tc_field_drive *drive) {
    tc_model *model = &field->model;
    const double span = drive->duration / (drive->knots - 1), unit = field->plant.flow_max;
    const int steps = (int)ceil(span / longest_step(field, drive) - 1e-9);
    tc_model_set_steps(model, span, steps);
    tc_model_set_ambient(model, &field->plant, drive->t_ambient[0]);
    const double share = model->dt / TC_FIELD_STEP;
    tc_field_totals totals = {.t_peak = -INFINITY, .t_hottest = -INFINITY};
    for (int knot = 0; knot + 1 < drive->knots; knot++) {
        const double *ambient = drive->t_ambient + knot;
        load_knot(field, drive, knot);
        for (int i = 0; i < steps; i++) {
            /* A sharp tube takes longer steps, so it takes the weather at their middles. */
            tc_field_step step = {.progress = (i + 0.5 * model->sharp) / steps,
                                  .t_ref = drive->t_ref[knot]};
            tc_model_set_ambient(model, &field->plant,
                                 ambient[0] + step.progress * (ambient[1] - ambient[0]));
            tc_simulator_kernels_on(field->path)->simulate(field, &step);
            totals.squared_error += share * step.squared_error;
            totals.squared_flow += share * step.squared_flow * unit * unit;
            totals.max_error = tc_max(totals.max_error, step.max_error);
            totals.t_peak = tc_max(totals.t_peak, step.t_peak);
            totals.t_hottest = tc_max(totals.t_hottest, step.t_hottest);
            totals.heat += model->dt * step.power;
            const double returning = tc_max(step.t_mixed - field->inlet.drop, field->inlet.floor);
            if (isfinite(step.t_mixed)) { /* or nothing flows */
                model->t_in += tc_min(model->dt / field->inlet.lag, 1) * (returning - model->t_in);
                totals.squared_mixed_error += share * pow(step.t_mixed - step.t_ref, 2);
            }
        }
    }
    return totals;
}
