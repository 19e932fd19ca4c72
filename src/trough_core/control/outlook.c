/* The last change and any forecast are each trusted as
 * far as they have lately foretold the next change, by least squares over the whole field. */
#include "control/outlook.h"

#include "control/controller.h"

#include "control/estimator.h"
#include "control/readings.h"

#define MEMORY 0.97
/* Under moving clouds: the usual periods for which a change of light goes on, the share of the way
 * that a loop's light is taken toward the field's, and the share of the result that is counted on.
 */
#define MOMENTUM 1.3
#define FADING 0.72
#define COUNTED_ON 0.94
/* The unrest at which clouds count as half moving. */
#define TELLING_UNREST 0.006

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

/* The field's mean share of a clear sky's light. */
static double common_light(const tc_controller *c) {
    const int width = c->loops.width;
    double light = 0, clear = 1e-9;
    for (int i = 0; i < c->plant.loops; i++) {
        const double *agent = tc_agent(&c->loops, i), cleanliness = agent[TC_CLEANLINESS * width];
        light += agent[TC_WEIGHT * width] *
                 (cleanliness * agent[TC_SUN * width] + agent[TC_SHADE * width]);
        clear += agent[TC_WEIGHT * width] * cleanliness * agent[TC_FULL_SUN * width];
    }
    return light / clear;
}

/* What to add to the power that a loop has now. Planning as if a shadow would stay swings the flow
 * more than it gains. Oil that comes out cold cannot be mended, so the guess errs low. */
static double moving_clouds(const tc_controller *c, int loop, double common) {
    const double *single = tc_believed(c, loop, c->rows.singles),
                 *agent = tc_agent(&c->loops, loop);
    const int width = c->loops.width;
    const double full = agent[TC_FULL_SUN * width], cleanliness = agent[TC_CLEANLINESS * width];
    const double now = cleanliness * agent[TC_SUN * width] + agent[TC_SHADE * width];
    const double momentum = MOMENTUM * tc_min(TC_USUAL_PERIOD / c->settings.period, 1);
    const double own = tc_max(now + momentum * single[TC_CORRECTION * width] * full, 0);
    const double expected = COUNTED_ON * (own + FADING * (common * cleanliness * full - own));
    const double unrest = single[TC_UNREST * width] + 0.5 * c->last.unrest;
    return (expected - now) * unrest * unrest / (unrest * unrest + TELLING_UNREST * TELLING_UNREST);
}

void tc_expect_sun(tc_controller *c, const tc_measurement *m, int continues) {
    const int n = c->problem.horizon, width = c->loops.width;
    if (continues && c->settings.estimate)
        learn(c);
    const double common = c->last.sections > 1 ? common_light(c) : 0;
    const trust t = trust_earned(c, m->forecast != NULL);
    for (int i = 0; i < c->plant.loops; i++) {
        double *agent = tc_agent(&c->loops, i), *power = tc_value(&c->loops, i, TC_POWER, 0);
        const double sun = agent[TC_SUN * width], per_dni = tc_absorbed_per_dni(c, i);
        const double trend = continues ? sun - agent[TC_LAST_SUN * width] : 0;
        const double most = tc_max(sun, per_dni * TC_BRIGHTEST_SUN);
        const double coupling = c->last.sections > 0 ? agent[TC_SUN_COUPLING * width] : 1;
        const double shade =
            agent[TC_SHADE * width] + (c->last.sections > 1 ? moving_clouds(c, i, common) : 0);
        double start = sun;
        for (int k = 0; k < n; k++) {
            const double dni = m->forecast ? m->forecast[i * n + k] : -1;
            const double told = dni >= 0 && dni <= TC_MOST_DNI ? per_dni * dni - sun : 0;
            const double end =
                tc_clamp(sun + coupling * (t.trend * trend + t.forecast * told), 0, most);
            power[k * width] =
                tc_max(agent[TC_CLEANLINESS * width] * 0.5 * (start + end) + shade, 0);
            start = end;
            if (k == 0)
                agent[TC_SUN_TOLD * width] = told;
        }
        agent[TC_SUN_TREND * width] = trend;
    }
}
