#include "simulator/field.h"

#include <math.h>
#include <string.h>

#include "model/arena.h"
#include "simulator/kernels/kernels.h"

#define TC_WIDTH 1
#include "model/lumped.h"

static int lanes(const tc_plant *plant) {
    return (plant->loops + TC_MAX_WIDTH - 1) / TC_MAX_WIDTH * TC_MAX_WIDTH;
}

/* A long tube needs no short steps, as the oil takes longer than this to cross a cell. */
#define LONGEST_SHARP_STEP 2.5
#define LONGEST_UPWIND_STEP 1.25
/* A whole plant's steps follow its flow, up to this, or to half of it in a sharp tube. */
#define LONGEST_STEP 10.0
/* All changes slowly after DUSK seconds with no light, if the oil's temperatures span less than
 * CALM kelvin. The longer step then moves an outlet by under 1 % of that span. */
#define LONGEST_DARK_STEP 15.0
#define DUSK 120.0
#define CALM 25.0

static tc_field_state laid_out(const tc_plant *plant, int cells) {
    tc_field_state field = {.plant = *plant, .collectors = tc_collectors(plant)};
    if (plant->tube.metal_capacity > 0 && (cells || field.collectors > 1))
        tc_model_init_sharp(&field.model, plant, cells ? cells : TC_FIELD_CELLS);
    else
        tc_model_init(&field.model, plant, TC_FIELD_CELLS);
    field.is_long = field.model.cells && tc_sharp_step(&field.model, 1) > 3 * TC_FIELD_STEP;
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

void tc_field_add_headers(tc_field_state *field, const tc_headers *headers) {
    double t_out = 0;
    for (int i = 0; i < field->plant.loops; i++)
        t_out += tc_field_loop(field, i)[(field->rows - 1) * field->width] / field->plant.loops;
    tc_circuit_init(&field->circuit, &field->plant, headers, field->model.t_in, t_out);
}

double tc_field_header(const tc_field_state *field) {
    return field->circuit.cells ? field->circuit.hot[field->circuit.cells - 1] : NAN;
}

double tc_field_stored(const tc_field_state *field) {
    const tc_model *model = &field->model;
    double heat = 0;
    for (int i = 0; i < field->plant.loops; i++)
        for (int state = 0; state < model->states; state++) {
            const double t = states_of(field, i)[state * field->width];
            heat +=
                model->cells && state % 2 == 0 ? model->metal_capacity * t : stored_heat(model, t);
        }
    return heat * field->plant.length / tc_max(model->cells, 1) +
           tc_circuit_stored(&field->circuit, model);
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
        if (!field->running)
            loop[TC_FIELD_VALVE * width] = loop[TC_FIELD_COMMAND * width];
        if (!field->running && !field->circuit.cells) { /* as it warms the metal for nothing */
            tc_guess_states(&field->model, loop[(field->rows - 1) * width], total / collectors,
                            states_of(field, i), width);
        }
    }
    field->running = 1;
}

static int is_dark(const tc_field_state *field, const tc_field_drive *drive) {
    const size_t count = (size_t)drive->knots * (size_t)(field->plant.loops * field->collectors);
    for (size_t i = 0; i < count; i++)
        if (drive->power[i] != 0)
            return 0;
    return 1;
}

static int is_calm(const tc_field_state *field, const tc_field_drive *drive) {
    return field->is_long && field->dark_for >= drive->duration + DUSK &&
           tc_circuit_span(&field->circuit, field->t_hottest) < CALM;
}

/* Whether it takes the paper's steps, as a lumped loop or a short upwind tube does. */
static int has_fixed_step(const tc_field_state *field) {
    return !field->model.sharp && !field->circuit.cells && !field->is_long;
}

static double longest_step(const tc_field_state *field, const tc_field_drive *drive) {
    const tc_model *model = &field->model;
    if (has_fixed_step(field))
        return TC_FIELD_STEP;
    double fastest = field->circuit.cells ? 1e-6 : 1;
    for (int i = 0; i < field->plant.loops; i++) {
        const double valve = tc_field_loop(field, i)[TC_FIELD_VALVE * field->width];
        const double u = tc_max(drive->flow[i] / field->plant.flow_max, valve);
        fastest = tc_max(u * (drive->share ? drive->share[i] : 1), fastest);
    }
    /* Upwind cells do not ring until oil crosses two in a step. Euler's steps must be far shorter
     * than a lumped loop's turnover. */
    const double of_loops = model->cells
                                ? (model->sharp ? 0.85 : 1.7) * tc_sharp_step(model, fastest)
                                : 0.02 / (fastest * model->turnover);
    if (!field->circuit.cells)
        return tc_min(of_loops, model->sharp ? LONGEST_SHARP_STEP : LONGEST_UPWIND_STEP);
    const double longest = !model->sharp           ? LONGEST_STEP
                           : is_calm(field, drive) ? LONGEST_DARK_STEP
                                                   : LONGEST_STEP / 2;
    return tc_min(tc_min(of_loops, tc_circuit_step_limit(&field->circuit, fastest)), longest);
}

/* Takes the oil from the loops' outlets back to their inlet. */
static void close_circuit(tc_field_state *field, const tc_route *route, const tc_field_step *step,
                          double t_ambient, tc_energies *sums) {
    tc_model *model = &field->model;
    const double gain = model->dt * step->power;
    if (field->circuit.cells) {
        sums->heat_lost += model->dt * step->loss;
        tc_circuit_step(&field->circuit, model, &field->inlet, route,
                        step->flow / field->plant.loops, gain, t_ambient, sums);
    } else if (isfinite(step->t_mixed)) { /* or nothing flows */
        model->t_in = tc_steam_return(&field->inlet, model->t_in, step->t_mixed, model->dt);
        sums->heat_delivered += gain;
        sums->heat_useful += step->t_mixed >= route->t_useful ? gain : 0;
    }
}

tc_field_totals tc_field_advance(tc_field_state *field, const tc_field_drive *drive) {
    tc_model *model = &field->model;
    const double span = drive->duration / (drive->knots - 1), unit = field->plant.flow_max;
    field->dark_for = is_dark(field, drive) ? field->dark_for + drive->duration : 0;
    const int steps = (int)ceil(span / longest_step(field, drive) - 1e-9);
    tc_model_set_steps(model, span, steps);
    tc_model_set_ambient(model, &field->plant, drive->t_ambient[0]);
    const double share = model->dt / TC_FIELD_STEP;
    tc_field_totals totals = {.t_peak = -INFINITY, .t_hottest = -INFINITY};
    for (int knot = 0; knot + 1 < drive->knots; knot++) {
        const double *ambient = drive->t_ambient + knot;
        load_knot(field, drive, knot);
        for (int i = 0; i < steps; i++) {
            /* Longer steps take the weather at their middles. */
            tc_field_step step = {.progress = (i + 0.5 * !has_fixed_step(field)) / steps,
                                  .first = !knot && !i,
                                  .last = knot + 2 == drive->knots && i + 1 == steps,
                                  .t_ref = drive->t_ref[knot],
                                  .t_aim = isnan(drive->t_aim) ? drive->t_ref[knot] : drive->t_aim};
            const double t_ambient = ambient[0] + step.progress * (ambient[1] - ambient[0]);
            tc_model_set_ambient(model, &field->plant, t_ambient);
            tc_simulator_kernels_on(field->path)->simulate(field, &step);
            totals.squared_error += share * step.squared_error;
            totals.squared_flow += share * step.squared_flow * unit * unit;
            totals.max_error = tc_max(totals.max_error, step.max_error);
            totals.t_peak = tc_max(totals.t_peak, step.t_peak);
            totals.t_hottest = tc_max(totals.t_hottest, step.t_hottest);
            totals.heat += model->dt * step.power;
            totals.squared_miss += share * step.squared_miss;
            totals.max_miss = tc_max(totals.max_miss, step.max_miss);
            if (isfinite(step.t_mixed))
                totals.squared_mixed_error += share * pow(step.t_mixed - step.t_ref, 2);
            close_circuit(field, &drive->route, &step, t_ambient, &totals.energies);
        }
    }
    field->t_hottest = totals.t_hottest;
    return totals;
}
