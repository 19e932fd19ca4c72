/* A simulated field, to try controllers on. */
#ifndef TC_FIELD_H
#define TC_FIELD_H

#include "simulator/circuit.h"

/* Rows of a block of simulated loops. Errors and peaks are of the loops in service. */
enum {
    TC_FIELD_IN_SERVICE,
    TC_FIELD_COMMAND,
    TC_FIELD_SHARE, /* of its valve's flow that the loop gets */
    TC_FIELD_VALVE,
    TC_FIELD_FILM,
    TC_FIELD_FILM_FLOW,
    TC_FIELD_HEAT_DUE,
    TC_FIELD_POWER /* each collector's; then its change by the next knot; then the states */
};

typedef struct tc_field_state {
    tc_plant plant;
    tc_inlet inlet;
    tc_circuit circuit; /* without one, the steam generator joins outlet to inlet */
    tc_model model;
    tc_vector_path path;
    double *blocks;
    double valve_lag, dark_for; /* s */
    double t_hottest;           /* of the oil in the last advance */
    int width, rows, collectors, first_state;
    int is_long; /* a tube whose oil takes over 1.5 s to cross a cell, unlike ACUREX's */
    int running; /* the first advance sets the valves and the metal */
} tc_field_state;

typedef struct tc_field_step {
    double progress, t_ref; /* in: how far between two weather knots, and the reference */
    double t_aim;           /* in: a second reference */
    int first, last;        /* in: whether it is, of its advance */
    double squared_error, squared_flow, max_error, t_peak, t_hottest, power, t_mixed;
    double squared_miss, max_miss, flow, loss;
} tc_field_step;

/* Weather at evenly spaced knots over `duration`, both ends included. */
typedef struct tc_field_drive {
    double duration;
    int knots;
    const double *flow;  /* one per loop: the command to its valve */
    const double *share; /* of that flow which each loop gets, or NULL for all of it */
    const double *power; /* absorbed, W/m, knots × loops × collectors */
    const double *t_ambient, *t_ref;
    const uint8_t *in_service; /* one per loop, or NULL for all */
    double t_aim;              /* what a miss is measured from, or NaN for `t_ref` */
    tc_route route;
} tc_field_drive;

/* The sums are over steps of TC_FIELD_STEP, whatever steps were taken. */
typedef struct tc_field_totals {
    double squared_error, squared_mixed_error, squared_flow, max_error, t_peak, t_hottest, heat;
    double squared_miss, max_miss;
    tc_energies energies;
} tc_field_totals;

#define TC_FIELD_STEP 0.5
#define TC_FIELD_CELLS 71

static inline double *tc_field_loop(const tc_field_state *field, int index) {
    const int lane = index & (field->width - 1);
    return field->blocks + (size_t)(index - lane) * (size_t)field->rows + lane;
}

/* `cells` is the least that a sharp tube has. With 0, only a plant with collectors gets one. */
size_t tc_field_size(const tc_plant *plant, int cells);
tc_field_state *tc_field_init(void *memory, const tc_plant *plant, int cells, tc_inlet inlet,
                              double valve_lag, tc_vector_path path, const double *t_out,
                              double t_in);
/* Makes it a whole plant, which conserves heat. Call it before the first advance. */
void tc_field_add_headers(tc_field_state *field, const tc_headers *headers);
/* Where the hot header leaves the field; NaN without one. */
double tc_field_header(const tc_field_state *field);
/* In all the oil and metal, J above 0 °C. */
double tc_field_stored(const tc_field_state *field);
void tc_field_outlets(const tc_field_state *field, double *t_out);
/* At each collector's middle, loops × collectors. */
void tc_field_thermometers(const tc_field_state *field, double *t);
tc_field_totals tc_field_advance(tc_field_state *field, const tc_field_drive *drive);

#endif
