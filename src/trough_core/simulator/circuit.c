#include "simulator/circuit.h"

#define TC_WIDTH 1
#include "model/lumped.h"

/* Of the loops' oil. A smaller cell would hardly show, and would force short steps. */
#define SMALLEST_CELL 0.01

void tc_circuit_init(tc_circuit *circuit, const tc_plant *plant, const tc_headers *headers,
                     double t_cold, double t_hot) {
    const double loops = plant->loops, smallest = SMALLEST_CELL * loops * plant->length;
    const double oil = 0.5 * loops * headers->volume / plant->flow_area;
    const int cells = (int)tc_clamp(oil / smallest, 1, TC_HEADER_CELLS);
    *circuit = (tc_circuit){
        .cells = cells,
        .oil = tc_max(oil / cells, smallest),
        .metal = 0.5 * loops * headers->metal_capacity / cells,
        .loss = 0.5 * loops * headers->heat_loss / cells,
        .full_flow = loops * plant->flow_max / plant->flow_area,
        .pumping = loops * plant->flow_max * headers->pressure_drop / headers->pump_efficiency,
        .t_return = t_cold,
    };
    for (int i = 0; i < cells; i++) {
        circuit->cold[i] = t_cold;
        circuit->hot[i] = t_hot;
    }
}

/* Upwind cells, each with its metal at its oil's temperature. `moved` metres of oil bring in
 * `carried` J; gives what they take out. */
static double pass(const tc_circuit *circuit, const tc_model *model, double *t, double moved,
                   double carried, double t_ambient, double *lost) {
    const double leak = circuit->loss * model->dt;
    for (int i = 0; i < circuit->cells; i++) {
        const double leaving = moved * stored_heat(model, t[i]);
        /* The loss is implicit, so that no insulation is too poor for the step. */
        t[i] = warmed(model, t[i], circuit->oil, circuit->metal + leak,
                      carried - leaving - leak * (t[i] - t_ambient));
        *lost += leak * (t[i] - t_ambient);
        carried = leaving;
    }
    return carried;
}

void tc_circuit_step(tc_circuit *circuit, tc_model *model, const tc_inlet *steam,
                     const tc_route *route, double u, double gain, double t_ambient,
                     tc_energies *sums) {
    const int last = circuit->cells - 1;
    const double moved = u * circuit->full_flow * model->dt, t_fed = circuit->hot[last];
    const double fed =
        pass(circuit, model, circuit->hot, moved, moved * stored_heat(model, model->t_in) + gain,
             t_ambient, &sums->heat_lost);
    double returned = fed;
    circuit->t_return =
        route->delivers ? tc_min(tc_steam_return(steam, circuit->t_return, t_fed, model->dt), t_fed)
                        : t_fed;
    if (circuit->t_return < t_fed) {
        returned = moved * stored_heat(model, circuit->t_return);
        sums->heat_delivered += fed - returned;
        sums->heat_useful += t_fed >= route->t_useful ? fed - returned : 0;
    }
    if (circuit->t_return < route->t_heated) {
        const double heated = moved * stored_heat(model, route->t_heated);
        sums->heat_freeze += heated - returned;
        returned = heated;
    }
    pass(circuit, model, circuit->cold, moved, returned, t_ambient, &sums->heat_lost);
    model->t_in = circuit->cold[last];
    sums->pump_energy += circuit->pumping * u * u * u * model->dt;
}

double tc_circuit_span(const tc_circuit *circuit, double t) {
    double least = t, most = t;
    for (int i = 0; i < circuit->cells; i++) {
        least = tc_min(least, tc_min(circuit->cold[i], circuit->hot[i]));
        most = tc_max(most, tc_max(circuit->cold[i], circuit->hot[i]));
    }
    return most - least;
}

double tc_circuit_stored(const tc_circuit *circuit, const tc_model *model) {
    double heat = 0;
    for (int i = 0; i < circuit->cells; i++) {
        const double cold = circuit->cold[i], hot = circuit->hot[i];
        heat += circuit->oil * (stored_heat(model, cold) + stored_heat(model, hot)) +
                circuit->metal * (cold + hot);
    }
    return heat;
}
