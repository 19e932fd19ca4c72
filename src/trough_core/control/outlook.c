/* The last change and any forecast are each trusted as
 * far as they have lately foretold the next change, by least squares over the whole field. */
#include "control/outlook.h"

#include "control/controller.h"
#include "control/readings.h"

#define MEMORY 0.97

static void learn(tc_controller *c) {
    tc_outlook *o = &c->outlook;
    const int width = c->loops.width;
    *o = (tc_outlook){MEMORY * o->trend_trend, MEMORY * o->trend_told, MEMORY * o->told_told,
                      MEMORY * o->trend_change, MEMORY * o->told_change};
    for (int i = 0; i < c->plant.loops; i++) {
        const double *agent = tc_agent(&c->loops, i);
        const double trend = agent[TC_SUN_TREND * width], told = agent[TC_SUN_TOLD * width];
        const double change = agent[TC_SUN * width] - agent[TC_LAST_SUN * width];
        if (agent[TC_BELIEF * width] != TC_BELIEVED)
            continue;
        o->trend_trend += trend * trend;
        o->trend_told += trend * told;
        o->told_told += told * told;
        o->trend_change += trend * change;
        o->told_change += told * change;
    }
}

typedef struct trust {
    double trend, forecast;
} trust;

/* Without evidence, a forecast is believed and a trend is not. */
static trust trust_earned(const tc_controller *c, int has_forecast) {
    const tc_outlook *o = &c->outlook;
    const double flicker = 10 * c->area_per_metre;
    const double prior = c->plant.loops * flicker * flicker;
    const double a = o->trend_trend + prior, b = o->trend_told, d = o->told_told + prior;
    const double told = (a * (o->told_change + prior) - b * o->trend_change) / (a * d - b * b);
    const double forecast = has_forecast ? tc_clamp(told, 0, 1) : 0;
    return (trust){tc_clamp((o->trend_change - b * forecast) / a, 0, 1), forecast};
}

void tc_expect_sun(tc_controller *c, const tc_measurement *m, int continues) {
    const int n = c->problem.horizon, width = c->loops.width;
    if (continues && c->settings.estimate)
        learn(c);
    double mean = 0;
    for (int i = 0; i < c->plant.loops; i++) {
        const double *agent = tc_agent(&c->loops, i);
        mean += (agent[TC_CLEANLINESS * width] * agent[TC_SUN * width] + agent[TC_SHADE * width]) /
                c->plant.loops;
    }
    if (0 > 0)
        mean = 0 * *tc_value(&c->loops, 0, TC_FULL_SUN, 0);
    const trust t = trust_earned(c, m->forecast != NULL);
    for (int i = 0; i < c->plant.loops; i++) {
        double *agent = tc_agent(&c->loops, i), *power = tc_value(&c->loops, i, TC_POWER, 0);
        const double sun = agent[TC_SUN * width], per_dni = tc_absorbed_per_dni(c, i);
        const double trend = continues ? sun - agent[TC_LAST_SUN * width] : 0;
        const double most = tc_max(sun, per_dni * TC_BRIGHTEST_SUN);
        const double coupling = c->last.sections > 0 ? agent[TC_SUN_COUPLING * width] : 1;
        double start = sun;
        for (int k = 0; k < n; k++) {
            const double dni = m->forecast ? m->forecast[i * n + k] : -1;
            const double told = dni >= 0 && dni <= TC_MOST_DNI ? per_dni * dni - sun : 0;
            const double end =
                tc_clamp(sun + coupling * (t.trend * trend + t.forecast * told), 0, most);
            const double shade =
                agent[TC_SHADE * width] + (k ? 1 : 0.5) * agent[TC_SHADE_TREND * width];
            power[k * width] =
                tc_max(agent[TC_CLEANLINESS * width] * 0.5 * (start + end) + shade, 0);
            if (c->last.sections > 1) {
                const double pull = 1e-9 * (k + 0.5) * tc_min(c->last.unrest / 0.003, 1);
                power[k * width] += tc_min(pull, 1) * (mean - power[k * width]);
            }
            start = end;
            if (k == 0)
                agent[TC_SUN_TOLD * width] = told;
        }
        agent[TC_SUN_TREND * width] = trend;
    }
}
