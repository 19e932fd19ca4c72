#include "model/model.h"

#include <math.h>

#define TC_WIDTH 1
#include "model/lumped.h"

#define SPARE_FLOW 0.1 /* that a sharp model's steps allow for */

static int all_finite(const double *values, int count) {
    for (int i = 0; i < count; i++)
        if (!isfinite(values[i]))
            return 0;
    return 1;
}

int tc_plant_is_possible(const tc_plant *p) {
    if (!p || p->loops < 1 || p->loops > TC_MAX_LOOPS || !p->efficiency)
        return 0;
    for (int i = 0; i < p->loops; i++)
        if (!(p->efficiency[i] >= 0 && p->efficiency[i] <= 1) ||
            (p->subfields && (p->subfields[i] < 0 || p->subfields[i] >= p->loops)))
            return 0;
    if (p->collectors < 0 || p->collectors > (p->tube.metal_capacity > 0 ? TC_MAX_COLLECTORS : 1) ||
        !(p->valve_stroke >= 0 && isfinite(p->valve_stroke)))
        return 0;
    const double sizes[] = {p->flow_limit, p->mirror_area,      p->length,
                            p->flow_area,  p->flow_min,         p->flow_max - p->flow_min,
                            p->density[0], p->heat_capacity[0], p->t_max - p->t_min};
    for (size_t i = 0; i < sizeof sizes / sizeof *sizes; i++)
        if (!(sizes[i] > 0 && isfinite(sizes[i])))
            return 0;
    const tc_operation *o = p->operation;
    if (o && !(o->warming_rate > 0 && o->stow_wind > 0 && !isnan(o->t_delivery) &&
               !isnan(o->t_freeze) && !isnan(o->stow_elevation)))
        return 0;
    const tc_tube *tube = &p->tube;
    if (tube->metal_capacity != 0 &&
        !(tube->metal_capacity > 0 && tube->diameter > 0 &&
          tube->film_range[0] <= tube->film_range[1] &&
          isfinite(tube->metal_capacity + tube->diameter) && all_finite(tube->film, TC_TERMS)))
        return 0;
    return p->flow_limit >= p->loops * p->flow_min * (1 - 1e-12) && all_finite(p->density, 3) &&
           all_finite(p->heat_capacity, 3) && all_finite(p->loss_above_ambient, TC_TERMS) &&
           all_finite(p->loss_absolute, TC_TERMS);
}

void tc_model_set_duration(tc_model *model, double duration, double fastest) {
    double substeps = model->cells ? tc_min(duration / TC_TUBE_STEP, 12)
                                   : duration * tc_max(0.4, model->turnover);
    if (model->sharp)
        substeps =
            tc_max(substeps, duration / tc_sharp_step(model, tc_min(fastest + SPARE_FLOW, 1)));
    tc_model_set_steps(model, duration, (int)ceil(tc_clamp(substeps - 0.05, 1, 1e5)));
}

void tc_guess_states(const tc_model *model, double t_out, double power, double *states,
                     int stride) {
    states[0] = t_out;
    if (!model->cells)
        return;
    const double mean = 0.5 * (model->t_in + t_out);
    const lumped_rate still = lumped_rate_at(model, t_out, 0, power);
    const double gain = tc_max(still.value / still.by_power, 0);
    const double u = still.by_u < 0 ? tc_clamp(-still.value / still.by_u, 0.1, 1) : 1;
    const double film =
        curve_at(model->film, tc_clamp(mean, model->film_range[0], model->film_range[1])).value;
    for (int cell = 0; cell < model->cells; cell++) {
        const double fluid =
            model->t_in + (t_out - model->t_in) * tc_cell_place(model, cell) / model->cells;
        states[2 * cell * stride] = fluid + gain / (film * pow(u, 0.8));
        states[(2 * cell + 1) * stride] = fluid;
    }
}

void tc_model_init(tc_model *model, const tc_plant *plant, int cells) {
    const tc_tube *tube = &plant->tube;
    *model =
        (tc_model){.turnover = plant->flow_max / (plant->flow_area * plant->length), .states = 1};
    if (cells && tube->metal_capacity > 0) {
        model->cells = cells;
        model->states = 2 * cells;
        model->metal_capacity = tube->metal_capacity;
        for (int i = 0; i < TC_TERMS; i++)
            model->film[i] = acos(-1) * tube->diameter * tube->film[i] * pow(plant->flow_max, 0.8);
        for (int i = 0; i < 2; i++)
            model->film_range[i] = tube->film_range[i];
    }
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++)
            model->capacity[i + j] +=
                plant->flow_area * plant->density[i] * plant->heat_capacity[j];
}

void tc_model_init_sharp(tc_model *model, const tc_plant *plant, int cells) {
    const int collectors = tc_collectors(plant), each = (cells + collectors - 1) / collectors;
    tc_model_init(model, plant, collectors * ((each < 3 ? 3 : each) | 1));
    model->sharp = 1;
}

void tc_model_set_ambient(tc_model *model, const tc_plant *plant, double t_ambient) {
    double *loss = model->loss;
    for (int i = 0; i < TC_TERMS; i++)
        loss[i] = plant->loss_above_ambient[i];
    /* Taylor shift, from a polynomial in T - ambient to one in T. */
    for (int i = 0; i < TC_TERMS - 1; i++)
        for (int j = TC_TERMS - 2; j >= i; j--)
            loss[j] -= t_ambient * loss[j + 1];
    for (int i = 0; i < TC_TERMS; i++)
        loss[i] += plant->loss_absolute[i];
}

double tc_steady_flow(const tc_problem *problem, double power, double t_out) {
    const lumped_rate still = lumped_rate_at(&problem->model, t_out, 0, power);
    if (still.value <= 0)
        return problem->u_min;
    return still.by_u < 0 ? tc_clamp(-still.value / still.by_u, problem->u_min, 1) : 1;
}
