/* The controller's insides, for the library and its Python binding. */
#ifndef TC_CONTROLLER_H
#define TC_CONTROLLER_H

#include "control/belief.h"
#include "control/diagnosis/health.h"
#include "control/operation/operation.h"
#include "control/outlook.h"
#include "control/watch.h"
#include "solver/aladin.h"

/* What one step leaves for the next, of the field as a whole. All doubles, to be saved alike. */
typedef struct tc_memory {
    double steps, warm;
    double time, stamp;                         /* as believed, and as last given */
    double t_in, t_ambient, optics, flow_limit; /* the last good readings */
    double outlets_moved, suns_moved;           /* loops whose readings changed */
    double sections; /* of a loop, whose light is inferred; 0 while each loop's DNI is taken as it
                        is */
    double unrest;   /* the loops' mean */
} tc_memory;

struct tc_controller {
    tc_plant plant;
    tc_settings settings;
    tc_problem problem;
    tc_model tracked; /* that the estimator runs: the problem's, or a sharp one with collectors */
    tc_belief_rows rows;
    tc_aladin aladin;
    tc_agents loops;    /* one agent per loop, whose answers are the plan between steps */
    tc_agents clusters; /* empty when the loops are the agents */
    tc_outlook outlook;
    tc_memory last;
    tc_operation operation;
    tc_sequencer sequencer;
    tc_watch watch;     /* empty unless `observing` */
    tc_health health;   /* empty without the diagnosis */
    double head_start;  /* seconds of this step's deadline that the caller has spent */
    double finish_time; /* that the last step took after ALADIN */
    double area_per_metre;
    double station; /* this step's DNI, if it is the pyrheliometers' */
    int subfields;  /* 0 with a valve on each loop */
    int collectors; /* that the tracked model has */
    int observing;  /* states come from the estimator, not straight from the readings */
    int idle;       /* loops without weight */
};

static inline double tc_absorbed_per_dni(const tc_controller *c, int loop) {
    return c->plant.efficiency[loop] * c->last.optics * c->area_per_metre;
}

static inline double *tc_believed(const tc_controller *c, int loop, int row) {
    return tc_agent(&c->loops, loop) + row * c->loops.width;
}

/* A collector's. Unless each has a thermometer, they all share one. */
static inline double *tc_focus(const tc_controller *c, int loop, int collector) {
    return tc_believed(c, loop, c->last.sections > 1 ? c->rows.focus + collector : TC_FOCUS);
}

static inline double *tc_temperatures(const tc_controller *c, int loop) {
    return c->watch.t + loop * tc_thermometers(&c->plant);
}

static inline int tc_is_in_service(const tc_controller *c, int loop) {
    return *tc_value(&c->loops, loop, TC_WEIGHT, 0) + *tc_value(&c->loops, loop, TC_HELD_FLOW, 0) >
           0;
}

static inline double tc_mean_in_service(const tc_controller *c, tc_field field) {
    double sum = 0, loops = 0;
    for (int i = 0; i < c->plant.loops; i++)
        if (tc_is_in_service(c, i))
            sum += *tc_value(&c->loops, i, field, 0), loops++;
    return sum / tc_max(loops, 1);
}

static inline double tc_hottest(const tc_controller *c) { return c->plant.t_max + 300; }

#endif
