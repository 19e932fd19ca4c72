/* The plant around the loops: hot header, steam generator or its bypass, heater, cold header and
 * pump. Heat is carried as enthalpy, so what one part gives up is exactly what the next one gets.
 */
#ifndef TC_CIRCUIT_H
#define TC_CIRCUIT_H

#include "model/model.h"

#define TC_HEADER_CELLS 12

/* The return follows its feed less `drop`, with a first-order lag, down to `floor`. */
typedef struct tc_inlet {
    double drop, lag, floor;
} tc_inlet;

/* Of both headers together, for each loop: m³, J/K, W/K and Pa. */
typedef struct tc_headers {
    double volume, metal_capacity, heat_loss, pressure_drop, pump_efficiency;
} tc_headers;

/* Where the oil goes. A heater lifts it to `t_heated`, which is -inf when it is off. */
typedef struct tc_route {
    int delivers;
    double t_heated, t_useful;
} tc_route;

/* J. */
typedef struct tc_energies {
    double heat_delivered, heat_useful, heat_freeze, heat_lost, pump_energy;
} tc_energies;

/* Oil is measured in metres of one loop's tube, as the model's capacity is. */
typedef struct tc_circuit {
    int cells;                 /* in each header; 0 if the plant has none */
    double oil, metal, loss;   /* of one cell */
    double full_flow, pumping; /* with flow_max in every loop: m/s and W */
    double cold[TC_HEADER_CELLS], hot[TC_HEADER_CELLS], t_return;
} tc_circuit;

static inline double tc_steam_return(const tc_inlet *steam, double t_return, double t_fed,
                                     double dt) {
    const double steady = tc_max(t_fed - steam->drop, steam->floor);
    return t_return + tc_min(dt / steam->lag, 1) * (steady - t_return);
}

void tc_circuit_init(tc_circuit *circuit, const tc_plant *plant, const tc_headers *headers,
                     double t_cold, double t_hot);
/* With the loops' mean flow at u, no oil crosses more than a cell in this time. */
static inline double tc_circuit_step_limit(const tc_circuit *circuit, double u) {
    return circuit->oil / (u * circuit->full_flow);
}
/* One step, in which the loops took a mean flow u from the cold header and added `gain` J to it.
 * Sets the model's inlet for the next. */
void tc_circuit_step(tc_circuit *circuit, tc_model *model, const tc_inlet *steam,
                     const tc_route *route, double u, double gain, double t_ambient,
                     tc_energies *sums);
/* From the coldest to the hottest of the headers' oil and `t`, K. */
double tc_circuit_span(const tc_circuit *circuit, double t);
/* In both headers, J above 0 °C. */
double tc_circuit_stored(const tc_circuit *circuit, const tc_model *model);

#endif
