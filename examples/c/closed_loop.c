/* Ten ACUREX loops through a cloud, with a dirty mirror, a dead sensor and a restart.
 *     cc closed_loop.c $(pkg-config --cflags --libs trough_core) */
#include <stdio.h>
#include <trough_core.h>

enum { LOOPS = 10, DIRTY_LOOP = 3, STEPS = 240, DEAD_SENSOR_STEP = 150, RESTART_STEP = 180 };

static const double T_IN = 170, T_AMBIENT = 25, T_REF = 250;
static const double efficiency[LOOPS] = {0.6, 0.6, 0.6, 0.6, 0.6, 0.6, 0.6, 0.6, 0.6, 0.6};
static const tc_plant plant = {
    .loops = LOOPS,
    .flow_limit = 12e-3,
    .efficiency = efficiency,
    .mirror_area = 267.4,
    .length = 142,
    .flow_area = 5.067e-4,
    .flow_min = 0.2e-3,
    .flow_max = 2e-3,
    .t_min = 220,
    .t_max = 305,
    .density = {903, -0.672},
    .heat_capacity = {1820, 3.478},
    .loss_above_ambient = {0, -0.11549, 0.0046889},
};

static unsigned char workspace[128 * 1024], saved[16 * 1024];

/* Stands in for the real field: one loop's outlet after `seconds`. */
static double simulate(int loop, double t_out, double flow, double dni, double seconds) {
    const double dt = 0.5, clean = loop == DIRTY_LOOP ? 0.9 : 1;
    const double absorbed = clean * efficiency[loop] * plant.mirror_area * dni;
    for (double t = 0; t < seconds; t += dt) {
        const double mean = (t_out + T_IN) / 2, rise = mean - T_AMBIENT;
        const double heat = (plant.density[0] + plant.density[1] * mean) *
                            (plant.heat_capacity[0] + plant.heat_capacity[1] * mean);
        const double lost = plant.length * rise *
                            (plant.loss_above_ambient[1] + plant.loss_above_ambient[2] * rise);
        t_out += dt * ((absorbed - lost) / heat - flow * (t_out - T_IN)) /
                 (plant.flow_area * plant.length);
    }
    return t_out;
}

/* A real program would keep `saved` in a file or in flash. */
static tc_error restart(const tc_settings *settings, tc_controller **controller) {
    const size_t size = tc_state_size(*controller);
    tc_error error = tc_save(*controller, saved, sizeof saved);
    if (!error)
        error = tc_init(workspace, sizeof workspace, &plant, settings, controller);
    return error ? error : tc_restore(*controller, saved, size);
}

static int fail(const char *what, tc_error error) {
    fprintf(stderr, "%s failed with tc_error %d\n", what, (int)error);
    return 1;
}

int main(void) {
    const tc_settings settings = tc_recommended_settings();
    tc_controller *controller;
    tc_error error = tc_init(workspace, sizeof workspace, &plant, &settings, &controller);
    if (error)
        return fail("set-up", error);

    double outlet[LOOPS], t_out[LOOPS], dni[LOOPS], t_ref[TC_MAX_HORIZON];
    double flow[LOOPS], defocus[LOOPS], estimated[LOOPS];
    for (int i = 0; i < LOOPS; i++)
        outlet[i] = 235;
    for (int m = 0; m < settings.horizon; m++)
        t_ref[m] = T_REF;
    tc_measurement readings = {
        .t_in = T_IN, .t_ambient = T_AMBIENT, .t_out = t_out, .dni = dni, .t_ref = t_ref};
    tc_decision decision = {.flow = flow, .defocus = defocus, .efficiency = estimated};

    puts("time_s dni_W_m2 t_out_degC flow_l_s efficiency status");
    for (int step = 0; step < STEPS; step++) {
        if (step == RESTART_STEP && (error = restart(&settings, &controller)))
            return fail("restart", error);
        readings.time = step * settings.period;
        for (int i = 0; i < LOOPS; i++) {
            dni[i] = step >= 60 + i && step < 100 + i ? 500 : 850;
            t_out[i] = step == DEAD_SENSOR_STEP && i == DIRTY_LOOP ? -9999 : outlet[i];
        }
        if ((error = tc_step(controller, &readings, &decision)))
            return fail("step", error);
        if (step % 10 == 0)
            printf("%6.0f %8.0f %10.2f %8.3f %10.3f %6d\n", readings.time, dni[DIRTY_LOOP],
                   outlet[DIRTY_LOOP], 1e3 * flow[DIRTY_LOOP], estimated[DIRTY_LOOP],
                   (int)decision.status);
        for (int i = 0; i < LOOPS; i++)
            outlet[i] = simulate(i, outlet[i], flow[i], dni[i] * (1 - defocus[i]), settings.period);
    }
    return 0;
}
