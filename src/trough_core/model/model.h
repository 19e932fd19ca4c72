/* One loop's physics, and the control problem that every agent shares. */
#ifndef TC_MODEL_H
#define TC_MODEL_H

#include "trough_core.h"

#define TC_TERMS 5
#define TC_PREDICTED_CELLS 20
#define TC_TUBE_STEP 15.0 /* s */
#define TC_MAX_STATES (2 * TC_PREDICTED_CELLS)

/* Flows are in units of the plant's flow_max, so that they run up to 1. Powers are in W/m. */
typedef struct tc_model {
    double capacity[TC_TERMS]; /* of the fluid in a metre of tube, J/m/K, by temperature */
    double loss[TC_TERMS];     /* W/m by temperature, at the present ambient */
    double turnover;           /* tube volumes a second at full flow */
    double t_in;
    double dt; /* of one integration step */
    int substeps;
    int states;
    /* Of a tube; a lumped loop has no cells. */
    int cells;
    double metal_capacity, film[TC_TERMS], film_range[2]; /* film in W/m/K at full flow */
    double implicitness;
    int sharp; /* carries fronts with little smearing, but only in short steps */
} tc_model;

typedef struct tc_problem {
    tc_model model;
    int horizon;
    double reference[TC_MAX_HORIZON];
    double u_min, t_min, t_max;
    double error_weight, flow_weight, limit_weight, move_weight;
    double cost_scale;   /* per K², of whichever weight dominates */
    double reach;        /* of a valve in one period; 0 if it has no stroke */
    double t_capped;     /* where defocus will stop the outlets of a subfield */
    double linear_range; /* share by which flows may change before a tube is predicted again */
    int uneven;          /* whether the sunlight may differ along a loop */
} tc_problem;

/* Curvature with which a QP holds an outlet on its limit. The multipliers remove the offset. */
static inline double tc_stiffness(const tc_problem *p) { return 1e7 * p->cost_scale; }

/* Curvature of a typical cost in a flow: full flow moves an outlet by about 50 K. */
static inline double tc_typical_curvature(const tc_problem *p) { return 5e3 * p->cost_scale; }

static inline double tc_min(double a, double b) { return a < b ? a : b; }
static inline double tc_max(double a, double b) { return a > b ? a : b; }
/* NaN gives `high`, which for a flow is the safe side. */
static inline double tc_clamp(double x, double low, double high) {
    return tc_max(tc_min(x, high), low);
}

static inline int tc_collectors(const tc_plant *plant) {
    return plant->collectors > 1 ? plant->collectors : 1;
}

/* That a loop may have: one on each collector, and the outlet's. */
static inline int tc_thermometers(const tc_plant *plant) { return tc_collectors(plant) + 1; }

int tc_plant_is_possible(const tc_plant *plant);
void tc_model_init(tc_model *model, const tc_plant *plant, int cells);
/* A sharp model, of at least `cells` cells, with one at the middle of each collector. */
void tc_model_init_sharp(tc_model *model, const tc_plant *plant, int cells);
/* The longest step of a sharp model at flow u. */
static inline double tc_sharp_step(const tc_model *model, double u) {
    return 1 / (u * model->turnover * model->cells);
}
/* Cells from the inlet to where a cell's temperatures hold. */
static inline double tc_cell_place(const tc_model *model, int cell) {
    return cell + (model->sharp && cell + 1 < model->cells ? 0.5 : 1);
}
/* The fluid state that the thermometer of one of `collectors` reads. */
static inline int tc_thermometer_state(const tc_model *model, int collectors, int collector) {
    const int each = model->cells / collectors;
    return 2 * (collector * each + (each - 1) / 2) + 1;
}
static inline void tc_model_set_steps(tc_model *model, double duration, int substeps) {
    model->substeps = substeps;
    model->dt = duration / substeps;
    /* The trapezoid rule is the most accurate, but rings on steps far longer than the metal's lag.
     */
    model->implicitness = tc_max(0.5, 1 - 0.5 * TC_TUBE_STEP / model->dt);
}
/* For a horizon's later periods, which matter less. */
static inline void tc_model_lengthen_steps(tc_model *model) {
    if (model->cells)
        tc_model_set_steps(model, model->dt * model->substeps, (model->substeps + 1) / 2);
}
/* Splits `duration` into steps short enough to be accurate, at flows of up to `fastest`. */
void tc_model_set_duration(tc_model *model, double duration, double fastest);
void tc_model_set_ambient(tc_model *model, const tc_plant *plant, double t_ambient);

/* States that fit an outlet reading, as if the loop were steady. They are `stride` apart. */
void tc_guess_states(const tc_model *model, double t_out, double power, double *states, int stride);

/* The flow, within limits, that would hold the outlet at `t_out` for good. */
double tc_steady_flow(const tc_problem *problem, double power, double t_out);

#endif
