/* Replays recorded measurements through the public API. Doubles in, doubles out: see replay.py.
 * Link with --wrap for each allocator below. */
#define _POSIX_C_SOURCE 200809L
#include <assert.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <trough_core.h>

enum { STACK_BYTES = 4 << 20, PAINT = 0xA5 };

static long allocations, library_allocations;
static uintptr_t stack_top;

#define COUNTED(name, parameters, arguments)                                                       \
    void *__real_##name parameters;                                                                \
    void *__wrap_##name parameters { return allocations++, __real_##name arguments; }
COUNTED(malloc, (size_t size), (size))
COUNTED(calloc, (size_t count, size_t size), (count, size))
COUNTED(realloc, (void *old, size_t size), (old, size))
COUNTED(aligned_alloc, (size_t alignment, size_t size), (alignment, size))

#define EXPECT(result, call)                                                                       \
    do {                                                                                           \
        library_allocations -= allocations;                                                        \
        assert((call) == (result));                                                                \
        library_allocations += allocations;                                                        \
    } while (0)

static void get(double *into, size_t count) {
    assert(fread(into, sizeof *into, count, stdin) == count);
}

static double get_one(void) {
    double value;
    get(&value, 1);
    return value;
}

/* Each array is a block of its exact size, so that ASan sees any step outside it. */
static double *get_array(void) {
    const size_t count = (size_t)get_one();
    double *values = count ? malloc(count * sizeof *values) : NULL;
    if (values)
        get(values, count);
    return values;
}

static void put(const double *values, size_t count) {
    assert(fwrite(values, sizeof *values, count, stdout) == count);
}

#define PUT(...) put((double[]){__VA_ARGS__}, sizeof((double[]){__VA_ARGS__}) / sizeof(double))

static tc_plant get_plant(void) {
    tc_plant p = {.loops = (int)get_one()};
    p.efficiency = get_array();
    double *scalars[] = {
        &p.flow_limit, &p.mirror_area, &p.length, &p.flow_area,           &p.flow_min,
        &p.flow_max,   &p.t_min,       &p.t_max,  &p.tube.metal_capacity, &p.tube.diameter};
    for (size_t i = 0; i < sizeof scalars / sizeof *scalars; i++)
        get(scalars[i], 1);
    get(p.density, 3);
    get(p.heat_capacity, 3);
    get(p.loss_above_ambient, 5);
    get(p.loss_absolute, 5);
    get(p.tube.film, 5);
    get(p.tube.film_range, 2);
    p.collectors = (int)get_one();
    p.valve_stroke = get_one();
    double *valves = get_array();
    int32_t *subfields = valves ? malloc((size_t)p.loops * sizeof *subfields) : NULL;
    for (int i = 0; valves && i < p.loops; i++)
        subfields[i] = (int32_t)valves[i];
    p.subfields = subfields;
    static tc_operation operation;
    double *limits[] = {&operation.t_delivery, &operation.t_freeze, &operation.warming_rate,
                        &operation.stow_elevation, &operation.stow_wind};
    for (size_t i = 0; i < sizeof limits / sizeof *limits; i++)
        get(limits[i], 1);
    p.operation = &operation;
    free(valves);
    return p;
}

static tc_settings get_settings(void) {
    tc_settings s = get_one() ? tc_paper_settings() : tc_recommended_settings();
    PUT(s.period, s.horizon, s.error_weight, s.flow_weight, s.limit_weight, s.move_weight,
        s.sensor_noise, s.euler, s.estimate, s.share, s.protect, s.max_clusters, s.tolerance,
        s.max_iterations, s.deadline, s.overshoot, s.diagnose, s.modes);
    s.horizon = (int)get_one();
    s.max_clusters = (int)get_one();
    s.vector_path = (tc_vector_path)get_one();
    s.overshoot = get_one();
    return s;
}

static void step(tc_controller *controller, size_t loops, size_t collectors, size_t horizon) {
    enum { T_OUT, DNI, T_REF, OPTICS, LIMIT, FORECAST, FLOW, DEFOCUS, SERVICE, LABELS };
    enum { T_COLLECTORS = LABELS + 1, COLLECTOR_DEFOCUS, PYRHELIOMETERS, ARRAYS };
    tc_measurement m = {.time = get_one()};
    m.t_in = get_one();
    m.t_ambient = get_one();
    double *in[ARRAYS];
    for (int i = 0; i < ARRAYS; i++)
        in[i] = get_array();
    int32_t *labels = malloc(loops * sizeof *labels);
    uint8_t *in_service = in[SERVICE] ? malloc(loops) : NULL;
    for (size_t i = 0; i < loops; i++) {
        labels[i] = (int32_t)in[LABELS][i];
        if (in_service)
            in_service[i] = in[SERVICE][i] != 0;
    }
    m.t_out = in[T_OUT], m.dni = in[DNI], m.t_ref = in[T_REF], m.optics = in[OPTICS];
    m.flow_limit = in[LIMIT], m.forecast = in[FORECAST], m.flow = in[FLOW];
    m.defocus = in[DEFOCUS], m.in_service = in_service, m.labels = labels;
    m.t_collectors = in[T_COLLECTORS], m.collector_defocus = in[COLLECTOR_DEFOCUS];
    m.pyrheliometers = in[PYRHELIOMETERS], m.pyrheliometer_count = (int)get_one();

    tc_decision d = {.loop_faults = malloc(loops * sizeof(uint16_t)),
                     .collector_faults = malloc(loops * collectors * sizeof(uint16_t))};
    double **out[] = {&d.flow, &d.defocus,           &d.efficiency, &d.price,
                      &d.plan, &d.collector_defocus, &d.predicted,  &d.trim};
    const size_t counts[] = {
        loops, loops, loops, horizon, loops * horizon, loops * collectors, loops * horizon, loops};
    enum { OUTPUTS = sizeof out / sizeof *out };
    for (int i = 0; i < OUTPUTS; i++)
        *out[i] = malloc(counts[i] * sizeof(double));
    EXPECT(TC_OK, tc_step(controller, &m, &d));
    PUT(d.status, d.iterations, d.faults != 0, d.mode);
    for (size_t i = 0; i < loops; i++)
        PUT(d.loop_faults[i] != 0);
    for (int i = 0; i < OUTPUTS; i++) {
        put(*out[i], counts[i]);
        free(*out[i]);
    }
    for (int i = 0; i < ARRAYS; i++)
        free(in[i]);
    free(labels), free(in_service), free(d.loop_faults), free(d.collector_faults);
}

static void restart(tc_controller **controller, void *memory, size_t size, const tc_plant *plant,
                    const tc_settings *settings) {
    const size_t bytes = tc_state_size(*controller);
    unsigned char *state = malloc(bytes);
    EXPECT(TC_OK, tc_save(*controller, state, bytes));
    memset(memory, PAINT, size);
    EXPECT(TC_OK, tc_init(memory, size, plant, settings, controller));
    EXPECT(TC_OK, tc_restore(*controller, state, bytes));
    /* The steps that follow show that these refusals change nothing. */
    EXPECT(TC_STATE_DAMAGED, tc_restore(*controller, state, bytes - 1));
    EXPECT(TC_STATE_DAMAGED, tc_restore(*controller, state + bytes - 3, 3));
    state[bytes / 2] ^= 1;
    EXPECT(TC_STATE_DAMAGED, tc_restore(*controller, state, bytes));
    free(state);
}

static void *replay(void *unused) {
    stack_top = (uintptr_t)__builtin_frame_address(0);
    const tc_plant plant = get_plant();
    const tc_settings settings = get_settings();
    const int steps = (int)get_one(), restart_at = (int)get_one();
    const size_t size = tc_workspace_size(&plant, &settings);
    unsigned char *block = malloc(size + 1), *misaligned = block + 1;
    tc_controller *controller;
    EXPECT(TC_BAD_MEMORY, tc_init(misaligned, size - 1, &plant, &settings, &controller));
    EXPECT(TC_OK, tc_init(misaligned, size, &plant, &settings, &controller));
    for (int i = 0; i < steps; i++) {
        if (i == restart_at)
            restart(&controller, misaligned, size, &plant, &settings);
        step(controller, (size_t)plant.loops, plant.collectors ? (size_t)plant.collectors : 1,
             (size_t)settings.horizon);
    }
    PUT(size, tc_state_size(controller));
    free(block), free((void *)plant.efficiency), free((void *)plant.subfields);
    return unused;
}

/* The replay runs on a painted stack, whose deepest change shows how much was used. */
int main(void) {
    unsigned char *stack = aligned_alloc(1 << 16, STACK_BYTES);
    memset(stack, PAINT, STACK_BYTES);
    pthread_attr_t attributes;
    pthread_t thread;
    assert(!pthread_attr_init(&attributes));
    assert(!pthread_attr_setstack(&attributes, stack, STACK_BYTES));
    assert(!pthread_create(&thread, &attributes, replay, NULL) && !pthread_join(thread, NULL));
    const unsigned char *deepest = stack;
    while (*deepest == PAINT)
        deepest++;
    PUT(stack_top - (uintptr_t)deepest, library_allocations, allocations);
    free(stack);
    return 0;
}
