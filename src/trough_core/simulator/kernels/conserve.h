/* Books for a whole loop. A tube's step takes each cell's heat capacity as constant, and to put
 * that right in every cell doubles its cost. In a long sharp tube the error is so small and even
 * that it can be added up over many steps, and then given back to all cells alike. */
#ifndef TC_CONSERVE_H
#define TC_CONSERVE_H

#include "model/tube.h"

/* In oil and metal, J/m above 0 °C: the cells' mean, as are the loss and what is due. */
TC_INLINE vec heat_held(const tc_model *model, const vec *x) {
    vec heat = ZERO;
    for (int cell = 0; cell < model->cells; cell++)
        heat += stored_heat(model, x[2 * cell + 1]) + model->metal_capacity * x[2 * cell];
    return heat / (double)model->cells;
}

/* One step, which adds to `due` the heat that the loop should have gained. */
TC_INLINE ledger step_on_credit(const tc_model *model, vec *x, vec u, tube_flow flow, sunlight sun,
                                vec *due) {
    const vec *outlet = x + model->states - 1, before = *outlet;
    vec absorbed = ZERO, lost = ZERO;
    for (int cell = 0, section = 0; cell < model->cells; cell += sun.cells_each, section++)
        absorbed += sun.uneven[section] * (double)sun.cells_each;
    for (int cell = 0; cell < model->cells; cell++)
        lost += curve_at(model->loss, x[2 * cell]).value;
    tube_step(model, 1, x, flow, sun, NO_TANGENTS);
    const double each = 1.0 / model->cells;
    const ledger books = {before + model->implicitness * (*outlet - before), each * lost};
    const vec rise = stored_heat(model, books.t_leaving) - stored_heat(model, splat(model->t_in));
    *due += model->dt * (each * absorbed - books.loss - u * model->turnover * rise);
    return books;
}

TC_INLINE void settle(const tc_model *model, vec *x, vec due) {
    vec capacity = ZERO;
    for (int cell = 0; cell < model->cells; cell++)
        capacity += curve_at(model->capacity, x[2 * cell + 1]).value;
    const vec rise =
        (due - heat_held(model, x)) / (capacity / (double)model->cells + model->metal_capacity);
    for (int state = 0; state < model->states; state++)
        x[state] += rise;
}

#endif
