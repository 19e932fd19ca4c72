#include "simulator/replay.h"

#include <math.h>

#define TC_WIDTH 1
#include "model/tube.h"

/* Sharp cells even for slow logs: the smearing of upwind ones costs a fit 4 % of its inertia. */
#define FINE_CELLS 33
#define COARSE_CELLS 21
#define HEADER_CELLS 12
#define MOST_SUBSTEPS 1000

typedef struct replayed {
    tc_model model;
    double cold[HEADER_CELLS], loop[2 * FINE_CELLS], hot[HEADER_CELLS];
    double oil, metal, loss; /* of a header's cell; its oil in metres of tube */
} replayed;

/* Implicit, unlike the simulator's headers, so that a step may flush many cells. */
static double through_header(const replayed *r, double *t, double t_fed, double speed,
                             double t_ambient) {
    for (int i = 0; r->oil > 0 && i < HEADER_CELLS; i++) {
        const double capacity = curve_at(r->model.capacity, 0.5 * (t[i] + t_fed)).value;
        const double kept = (r->oil * capacity + r->metal) / r->model.dt;
        const double carried = speed * capacity;
        t_fed = t[i] =
            (kept * t[i] + carried * t_fed + r->loss * t_ambient) / (kept + carried + r->loss);
    }
    return t_fed;
}

static void restart(replayed *r, double t_in, double t_out, double power) {
    r->model.t_in = t_in;
    tc_guess_states(&r->model, t_out, power, r->loop, 1);
    for (int i = 0; i < HEADER_CELLS; i++) {
        r->cold[i] = t_in;
        r->hot[i] = t_out;
    }
}

/* The model has one volume flow all along. At the mean density it carries the heat that the mass
 * does. */
static double mean_density(const tc_plant *plant, const replayed *r) {
    const double mean = 0.5 * (r->model.t_in + r->loop[r->model.states - 1]);
    const double t = tc_clamp(mean, 0, plant->t_max + 100);
    return plant->density[0] + t * (plant->density[1] + t * plant->density[2]);
}

static int substeps(const tc_model *model, double duration, double u) {
    /* A lumped loop takes Euler steps, twenty to a passage of the oil. */
    const double rate =
        model->sharp ? 1 / (0.85 * tc_sharp_step(model, u)) : 20 * u * model->turnover;
    return (int)ceil(tc_clamp(duration * rate, 1, MOST_SUBSTEPS));
}

void tc_replay(const tc_plant *plant, const tc_replay_drive *drive, double *before, double *after) {
    const double share = 0.5 / HEADER_CELLS;
    replayed r = {.oil = share * drive->header_volume / plant->flow_area,
                  .metal = share * drive->header_metal,
                  .loss = share * drive->header_loss};
    tc_model *model = &r.model;
    tc_model_init(model, plant, drive->fine ? FINE_CELLS : COARSE_CELLS);
    model->sharp = model->cells > 0;
    double outlet = NAN;
    for (size_t k = 0; k < drive->steps; k++) {
        const double t_ambient = drive->t_ambient[k];
        tc_model_set_ambient(model, plant, t_ambient);
        if (!isnan(drive->restart[k]))
            restart(&r, drive->t_in[k], outlet = drive->restart[k], drive->power[k]);
        before[k] = outlet;
        const double flow = drive->flow[k] / (drive->by_mass ? mean_density(plant, &r) : 1);
        const double u = flow / plant->flow_max, speed = flow / plant->flow_area;
        const tube_flow moving = tube_flow_at(model, u);
        tc_model_set_steps(model, drive->duration[k], substeps(model, drive->duration[k], u));
        for (int i = 0; i < model->substeps; i++) {
            model->t_in = through_header(&r, r.cold, drive->t_in[k], speed, t_ambient);
            loop_step(model, r.loop, u, moving, evenly(model, drive->power[k]), NO_TANGENTS);
            outlet = through_header(&r, r.hot, r.loop[model->states - 1], speed, t_ambient);
        }
        after[k] = outlet;
    }
}
