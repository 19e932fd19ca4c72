/* The sunlight to expect over the horizon. */
#ifndef TC_OUTLOOK_H
#define TC_OUTLOOK_H

#include "trough_core.h"

/* Fading sums of products of the sun's last change, its forecast one, and the one that came. */
typedef struct tc_outlook {
    double trend_trend, trend_told, told_told, trend_change, told_change;
} tc_outlook;

/* Sets each loop's power over the horizon. */
void tc_expect_sun(tc_controller *controller, const tc_measurement *measurement, int continues);

#endif
