/* One loop driven by a log's inlet, flow and sun, for fitting a plant to that log. */
#ifndef TC_REPLAY_H
#define TC_REPLAY_H

#include "model/model.h"

/* Each array has a value for each step, which holds throughout it. */
typedef struct tc_replay_drive {
    size_t steps;
    const double *duration, *t_in, *flow, *power, *t_ambient;
    const double *restart; /* the outlet from which a step starts afresh; NaN to carry on */
    int by_mass;           /* flows are in kg/s */
    int fine;              /* more cells, for a log quick enough to show fronts */
    /* Between the thermometers and the loop, half on each side: m³, J/K and W/K. */
    double header_volume, header_metal, header_loss;
} tc_replay_drive;

/* Gives the outlet at the start and at the end of each step. The first step must be a restart. */
void tc_replay(const tc_plant *plant, const tc_replay_drive *drive, double *before, double *after);

#endif
