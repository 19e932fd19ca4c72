#include "control/estimator.h"

#include <math.h>

#include "control/controller.h"
#include "control/kernels/kernels.h"

void tc_forget_cleanliness(tc_controller *c, int loop) {
    *tc_value(&c->loops, loop, TC_CLEANLINESS, 0) = 1;
    *tc_value(&c->loops, loop, TC_CLEANLINESS_VARIANCE, 0) =
        c->settings.estimate ? TC_FIRST_VARIANCE : 0;
}

static void start_afresh(tc_controller *c, int loop) {
    const tc_model *model = &c->problem.model;
    const int width = c->loops.width;
    double *agent = tc_agent(&c->loops, loop), *state = tc_value(&c->loops, loop, TC_STATE, 0);
    const double power = agent[TC_CLEANLINESS * width] * agent[TC_SUN * width];
    tc_guess_states(model, agent[TC_READING * width], power, state, width);
    for (int i = 0; i < model->states; i++)
        state[(model->states + i) * width] = 0;
    agent[TC_STATE_VARIANCE * width] = 4;
    agent[TC_TRACKED * width] = 1;
}

void tc_estimate(tc_controller *c, double elapsed, double last_t_in) {
    const int width = c->loops.width;
    const int continues = elapsed > 0 && isfinite(elapsed);
    if (continues) {
        tc_interval since = {c->problem.model, c->settings.sensor_noise * c->settings.sensor_noise};
        tc_model_set_duration(&since.model, elapsed);
        since.model.t_in = last_t_in;
        tc_agents_pad(&c->loops);
        tc_control_kernels_on(c->loops.path)->observe(&c->loops, &since);
    }
    for (int i = 0; i < c->plant.loops; i++) {
        double *agent = tc_agent(&c->loops, i);
        if (!c->settings.estimate)
            tc_forget_cleanliness(c, i);
        /* A repeated time stamp brings no news, so the states stand. */
        if (agent[TC_TRACKED * width] == 0 || (!continues && elapsed != 0))
            start_afresh(c, i);
    }
}
