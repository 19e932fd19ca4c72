/* The paper's loop: one energy balance, with properties at the mean of inlet and outlet. */
#ifndef TC_LUMPED_H
#define TC_LUMPED_H

#include "model/model.h"
#include "model/simd.h"

typedef struct curve {
    vec value, slope, half_bend;
} curve;

TC_INLINE curve curve_at(const double *coefficients, vec t) {
    const vec top = splat(coefficients[TC_TERMS - 1]);
    curve c = {top * t + coefficients[TC_TERMS - 2], top, top};
    c.slope = top * t + c.value;
    c.value = c.value * t + coefficients[TC_TERMS - 3];
    for (int i = TC_TERMS - 4; i >= 0; i--) {
        c.half_bend = c.half_bend * t + c.slope;
        c.slope = c.slope * t + c.value;
        c.value = c.value * t + coefficients[i];
    }
    return c;
}

/* Heat in a metre of fluid at t, J, counted from 0 °C. */
TC_INLINE vec stored_heat(const tc_model *model, vec t) {
    vec heat = ZERO;
    for (int i = TC_TERMS - 1; i >= 0; i--)
        heat = (heat + model->capacity[i] * (1.0 / (i + 1))) * t;
    return heat;
}

/* What a constant heat capacity misses of the heat in a rise by d, J/m. `capacity` is at t. */
TC_INLINE vec heat_missed(const tc_model *model, curve capacity, vec t, vec d) {
    const vec highest = 0.25 * model->capacity[3] + model->capacity[4] * (t + 0.2 * d);
    return d * d * (0.5 * capacity.slope + d * ((1 / 3.0) * capacity.half_bend + d * highest));
}

/* Where `heat` J takes so many metres of fluid at t, with `metal` J/K at the same temperature. */
TC_INLINE vec warmed(const tc_model *model, vec t, double metres, double metal, vec heat) {
    const curve capacity = curve_at(model->capacity, t);
    const vec inverse = 1 / (metres * capacity.value + metal);
    vec rise = heat * inverse;
    for (int i = 0; i < 2; i++)
        rise = (heat - metres * heat_missed(model, capacity, t, rise)) * inverse;
    return t + rise;
}

/* dT/dt and its derivatives. It is linear in the flow u, and d²/dT du is -turnover. */
typedef struct lumped_rate {
    vec value, by_t, by_u, by_tt, by_power;
} lumped_rate;

TC_INLINE lumped_rate lumped_rate_at(const tc_model *model, vec t, vec u, vec power) {
    const vec mean = 0.5 * t + 0.5 * model->t_in;
    const curve capacity = curve_at(model->capacity, mean), loss = curve_at(model->loss, mean);
    const vec inverse = 1 / capacity.value;
    const vec heating = (power - loss.value) * inverse;
    const vec slope = -(loss.slope + heating * capacity.slope) * inverse;
    const vec half_bend =
        -(loss.half_bend + slope * capacity.slope + heating * capacity.half_bend) * inverse;
    const vec by_u = model->turnover * (model->t_in - t);
    return (lumped_rate){heating + u * by_u, 0.5 * slope - model->turnover * u, by_u,
                         0.5 * half_bend, inverse};
}

/* The outlet after one period of Euler steps, with derivatives by its start and by the flow. */
typedef struct lumped_stage {
    vec t, by_t, by_u, by_tt, by_tu, by_uu;
} lumped_stage;

TC_INLINE lumped_stage lumped_stage_from(const tc_model *model, vec t, vec u, vec power) {
    const double dt = model->dt, cross = -dt * model->turnover;
    lumped_rate f = lumped_rate_at(model, t, u, power);
    lumped_stage s = {t + dt * f.value, 1 + dt * f.by_t, dt * f.by_u,
                      dt * f.by_tt,     splat(cross),    ZERO};
    for (int step = 1; step < model->substeps; step++) {
        f = lumped_rate_at(model, s.t, u, power);
        const vec gain = 1 + dt * f.by_t, bend = dt * f.by_tt;
        s = (lumped_stage){s.t + dt * f.value,
                           gain * s.by_t,
                           gain * s.by_u + dt * f.by_u,
                           gain * s.by_tt + bend * s.by_t * s.by_t,
                           gain * s.by_tu + (bend * s.by_u + cross) * s.by_t,
                           gain * s.by_uu + (bend * s.by_u + 2 * cross) * s.by_u};
    }
    return s;
}

#endif
