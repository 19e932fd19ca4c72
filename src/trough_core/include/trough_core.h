/* Nonlinear MPC for a parabolic-trough field. Units are s, °C, m³/s, W/m² and m.
 * The library keeps no global state and works only in memory that the caller gives it. */
#ifndef TROUGH_CORE_H
#define TROUGH_CORE_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#if defined(_WIN32) && defined(TC_BUILDING_SHARED)
#define TC_API __declspec(dllexport)
#elif defined(__GNUC__) && defined(TC_BUILDING_SHARED)
#define TC_API __attribute__((visibility("default")))
#else
#define TC_API
#endif

#define TC_MAX_HORIZON 32
#define TC_MAX_LOOPS 100000
#define TC_MAX_COLLECTORS 16
#define TC_MAX_PYRHELIOMETERS 64

typedef enum tc_error {
    TC_OK,
    TC_BAD_PLANT,
    TC_BAD_SETTINGS,
    TC_BAD_MEMORY,
    TC_BAD_ARGUMENT,
    TC_STATE_DAMAGED,
    TC_STATE_TOO_NEW,
    TC_STATE_OF_OTHER_PLANT
} tc_error;

/* How a step ended. The flows keep every flow limit whatever it says. */
typedef enum tc_status {
    TC_CONVERGED,
    TC_MAX_ITERATIONS,
    TC_DEADLINE,
    TC_QP_FAILED,
    TC_NUMERICAL_ERROR,
    TC_BAD_READING,
    TC_PUMP_TOO_SMALL, /* for the least flows, which then give way to it */
    TC_AGENTS_LOST,    /* on another machine, so never from C alone */
    TC_EQUIPMENT_FAULT,
    TC_OVER_LIMIT, /* oil is read, or expected, more than 1 K above t_max */
    TC_GUARDED     /* the last guard, or a test of the flow, added defocus */
} tc_status;

/* Bits that name what was wrong with a measurement, or has failed. "Bad" is not a number, or out of
 * range. */
enum tc_fault {
    /* Of one loop. */
    TC_BAD_T_OUT = 1 << 0,
    TC_FROZEN_T_OUT = 1 << 1,
    TC_BAD_DNI = 1 << 2,
    TC_FROZEN_DNI = 1 << 3,
    TC_BAD_FLOW = 1 << 4,
    TC_BAD_DEFOCUS = 1 << 5,
    /* Of the whole field. */
    TC_BAD_T_IN = 1 << 16,
    TC_BAD_T_AMBIENT = 1 << 17,
    TC_BAD_T_REF = 1 << 18,
    TC_BAD_OPTICS = 1 << 19,
    TC_BAD_FLOW_LIMIT = 1 << 20,
    TC_BAD_TIME = 1 << 21,
    TC_REPEATED_TIME = 1 << 22,
    TC_BACKWARD_TIME = 1 << 23,
    TC_TIME_GAP = 1 << 24,
    TC_BAD_PYRHELIOMETER = 1 << 25,
    /* Of one loop again. */
    TC_BAD_T_COLLECTOR = 1 << 6,
    /* From the diagnosis: of one loop, of one of its collectors, and of the whole field. */
    TC_OFFSET_T_OUT = 1 << 7,
    TC_LOW_DNI = 1 << 8,
    TC_STUCK_VALVE = 1 << 9,
    TC_BLOCKED_LOOP = 1 << 10,
    TC_OFFSET_T_COLLECTOR = 1 << 11,
    TC_FROZEN_T_COLLECTOR = 1 << 12,
    TC_STUCK_COLLECTOR = 1 << 13,
    TC_PUMP_STOPPED = 1 << 26,
    TC_PUMP_WEAK = 1 << 27,
    TC_LOW_PYRHELIOMETER = 1 << 28,
    TC_LATE = 1 << 29,         /* the readings or the orders, by a period */
    TC_BAD_OPERATION = 1 << 30 /* any of the following */
};

enum tc_operation_fault {
    TC_BAD_T_HEADER = 1 << 0,
    TC_BAD_SUN_ELEVATION = 1 << 1,
    TC_BAD_WIND = 1 << 2,
    TC_BAD_DEMAND = 1 << 3,
    TC_BAD_MODE = 1 << 4
};

/* In the first two the oil goes to the power block. Otherwise it is to return to the inlet. */
typedef enum tc_mode {
    TC_PRODUCTION,
    TC_SHUT_DOWN,
    TC_NIGHT,
    TC_FREEZE_PROTECTION,
    TC_START_UP
} tc_mode;

typedef enum tc_method { TC_ALADIN, TC_ADMM } tc_method;

typedef enum tc_vector_path {
    TC_FASTEST,
    TC_SCALAR,
    TC_PORTABLE,
    TC_AVX2,
    TC_AVX512 /* needs twice the stack, so TC_FASTEST stops at TC_AVX2 */
} tc_vector_path;

/* The metal wall. Heat passes to the fluid at pi × diameter × film(T) × flow^0.8, W/m/K. */
typedef struct tc_tube {
    double metal_capacity; /* J/m/K; 0 for a lumped plant */
    double diameter;
    double film[5];
    double film_range[2]; /* of T, beyond which the film stays constant */
} tc_tube;

/* When a field starts, delivers, stows and protects itself. An infinity is never. */
typedef struct tc_operation {
    double t_delivery, t_freeze;
    double warming_rate;   /* of the mean outlet in a start-up, K/s */
    double stow_elevation; /* degrees */
    double stow_wind;      /* m/s */
} tc_operation;

/* Polynomials list their coefficients from the constant term up. */
typedef struct tc_plant {
    int loops;
    double flow_limit;        /* of the pump */
    const double *efficiency; /* one per loop; copied at set-up */
    double mirror_area, length, flow_area;
    double flow_min, flow_max, t_min, t_max;
    double density[3], heat_capacity[3];
    double loss_above_ambient[5], loss_absolute[5]; /* W/m, summed */
    tc_tube tube;
    /* The rest may be 0 or NULL. */
    int collectors;           /* in a loop, each with its own defocus; more than 1 needs a tube */
    double valve_stroke;      /* s from shut to flow_max */
    const int32_t *subfields; /* each loop's valve, from 0 to loops - 1; copied at set-up */
    /* Copied at set-up. NULL is t_min, no freeze protection, 2 K a minute if `collectors` is not 0,
     * 10° and 25 m/s. */
    const tc_operation *operation;
} tc_plant;

/* Start from tc_recommended_settings or tc_paper_settings, since later versions add members. */
typedef struct tc_settings {
    double period;
    int horizon;
    double error_weight, flow_weight, limit_weight;
    double move_weight;  /* per squared change of flow, in units of flow_max */
    double sensor_noise; /* standard deviation of an outlet reading, K */
    int euler;           /* predict with one Euler step of the lumped model, as the paper does */
    int estimate;        /* each loop's efficiency, and the sun's trend */
    int share;           /* a cluster's flow by each loop's need, instead of equally */
    int protect;         /* defocus loops that flow cannot keep under t_max, and guard */
    int max_clusters;    /* 0 is one agent per loop */
    double tolerance;    /* 0 is 2.5e-5 of flow_max, or 5e-4 for a tube */
    int max_iterations;
    double deadline; /* of a step, on `clock`; 0 for none */
    tc_method method;
    tc_vector_path vector_path;
    double (*clock)(void); /* monotonic seconds, or NULL for no timers */
    /* Kelvins above the reference at which defocus holds an outlet that flow cannot. If negative,
     * 0.25 for a plant that states its collectors, and otherwise INFINITY. */
    double overshoot;
    int diagnose; /* find equipment that has failed; needs estimate and protect */
    int modes;    /* go through night, start-up and shut-down, and meet a demand; needs protect */
} tc_settings;

typedef struct tc_measurement {
    double time, t_in, t_ambient;
    const double *t_out, *dni; /* one per loop */
    const double *t_ref;       /* one per horizon step */
    const int32_t *labels;     /* each loop's cluster, when max_clusters is not 0 */
    /* The rest may be NULL. */
    const double *optics;         /* one value: share of DNI left after incidence and shading */
    const double *flow_limit;     /* one value: what the pump can give now */
    const double *forecast;       /* DNI at the end of each horizon step, loops × horizon */
    const double *flow, *defocus; /* one per loop: applied since the last step, if not as decided */
    const uint8_t *in_service;    /* one per loop */
    const double *t_collectors;   /* at each collector's middle, loops × collectors */
    const double *collector_defocus; /* loops × collectors, in place of `defocus` */
    const double *pyrheliometers;    /* DNI somewhere in the field, in place of each loop's `dni` */
    int pyrheliometer_count;
    int advising; /* the last decision was not applied, so nothing has disobeyed it */
    /* One value each, or NULL. */
    const double *t_header;      /* where the hot header leaves the field */
    const double *sun_elevation; /* degrees, as seen along the collectors' axis */
    const double *wind;          /* m/s */
    const double *demand;        /* the most heat to deliver, W */
    const int *mode;             /* a tc_mode that the plant's own sequencer dictates */
} tc_measurement;

/* The caller points the arrays at its own memory. All but `flow` may be NULL. */
typedef struct tc_decision {
    double *flow;          /* one per loop */
    double *plan;          /* loops × horizon, by rows */
    double *price;         /* one per horizon step */
    double *defocus;       /* one per loop, 0 to 1 */
    double *efficiency;    /* one per loop, as estimated */
    uint16_t *loop_faults; /* one per loop */
    uint32_t faults;       /* of the field and of all loops together */
    tc_status status;
    int iterations;
    double step_residual, coupling_residual, violation;
    double local_time, sensitivity_time, qp_time;
    double *collector_defocus;   /* loops × collectors; `defocus` is each loop's mean */
    double *predicted;           /* outlets, loops × horizon */
    double *trim;                /* one per loop: flow to add by its hand valve, in a subfield */
    uint16_t *collector_faults;  /* loops × collectors */
    uint64_t low_pyrheliometers; /* a bit for each */
    tc_mode mode;
    uint32_t operation_faults;
} tc_decision;

typedef struct tc_controller tc_controller;

TC_API const char *tc_version(void);

TC_API tc_settings tc_recommended_settings(void);
TC_API tc_settings tc_paper_settings(void);

/* Bytes that tc_init needs, at any alignment; 0 for an impossible plant or settings. */
TC_API size_t tc_workspace_size(const tc_plant *plant, const tc_settings *settings);

TC_API tc_error tc_init(void *memory, size_t size, const tc_plant *plant,
                        const tc_settings *settings, tc_controller **controller);

/* An error is misuse. Bad readings are no error: they show in the decision's status. */
TC_API tc_error tc_step(tc_controller *controller, const tc_measurement *measurement,
                        tc_decision *decision);

/* What the controller has learnt, for a bumpless restart. A failed restore changes nothing. */
TC_API size_t tc_state_size(const tc_controller *controller);
TC_API tc_error tc_save(const tc_controller *controller, void *buffer, size_t size);
TC_API tc_error tc_restore(tc_controller *controller, const void *buffer, size_t size);

#ifdef __cplusplus
}
#endif
#endif
