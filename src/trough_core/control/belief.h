/* Where a loop's agent keeps what the estimator believes of it. */
#ifndef TC_BELIEF_H
#define TC_BELIEF_H

#include "solver/agents.h"

/* Sunlight is counted as `light`: the power absorbed, over that of clean mirrors at this DNI. */
#define TC_CLEAR_SKY 1000.0
#define TC_TRACKED_CELLS 40
/* Each collector's cells are rounded up to an odd number. */
#define TC_MAX_TRACKED_STATES (2 * (TC_TRACKED_CELLS + 2 * TC_MAX_COLLECTORS))

/* One row each, from `singles` on. */
enum {
    TC_SENSED_LIGHT,      /* what the sun sensor said at the last step */
    TC_SENSED_CHANGE,     /* and how that had changed */
    TC_CORRECTION,        /* of the loop's mean light, at the last step */
    TC_UNREST,            /* fading mean square of the light's corrections */
    TC_COUPLING_VARIANCE, /* of TC_SUN_COUPLING */
    TC_CALM_TIME,         /* s for which the light has been steady */
    TC_CALM_VOLUMES,      /* of the tube that have passed with the flow steady too */
    TC_CLEAR_LIGHT,       /* what the sensor said when it was last clear of cloud */
    TC_CLEAR_AGE,         /* s since then */
    TC_BIAS_SAMPLES,      /* that the thermometers' errors rest on */
    TC_SHARE_VARIANCE,
    TC_SHARE_BY_CLEANLINESS, /* their covariance */
    TC_BELIEF_SINGLES
};

/* Rows, counted from the block's first. Those from `light` on exist only with an estimator. */
typedef struct tc_belief_rows {
    int states;            /* of the tracked model. Unless it is sharp, they are TC_STATE itself */
    int by_light;          /* their derivatives, a row for each collector */
    int light, covariance; /* of each section: a collector with a thermometer, or the whole loop */
    int reading, bias;     /* of each thermometer */
    int pattern;           /* share by which each section is lastingly brighter than the loop */
    int focus;             /* of each section, since the last step */
    int singles, end;
    /* From the end on, and not saved. */
    int stored, loss; /* heat in a mean metre, J, and what it loses, W */
    int lost;         /* light of each section that will not come into focus */
} tc_belief_rows;

#endif
