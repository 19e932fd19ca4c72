"""SAM's fluids: by their number in its library, or as a user's table."""

import numpy as np
from numpy.polynomial import Polynomial

from troughctl import fluids
from troughctl._sam.inputs import Inputs
from troughctl.fluids import Curve, Transport
from troughctl.materials import Fluid

_USER_DEFINED = 50
_NAMED = {17: fluids.SOLAR_SALT, 18: fluids.SOLAR_SALT, 21: fluids.VP1, 31: fluids.WATER}


def _entry(
    density: tuple[float, ...],
    heat_capacity: tuple[float, ...],
    conductivity: tuple[float, ...],
    viscosity: Curve,
    span: tuple[float, float],
) -> tuple[Fluid, Transport]:
    transport = Transport(viscosity=viscosity, conductivity=Polynomial(conductivity), span=span)
    return Fluid(density=density, heat_capacity=heat_capacity), transport


def _power_law(t: float, viscosity: float, exponent: float) -> Curve:
    return lambda at: viscosity * (at / t) ** exponent


# SAM's correlations in °C, but for the oils' viscosities, which are power laws through its values.
_OTHERS = {
    19: _entry(  # Caloria HT 43
        (885, -0.6617, -1.265e-4), (1606, 3.88), (0.1245, -1.4e-4),
        _power_law(200, 1.0e-3, -2.12), (80, 315),
    ),
    20: _entry(  # Hitec XL
        (2240, -0.8266), (1536, -0.2624, -1.139e-4), (0.519,),
        _power_law(300, 6.37e-3, -3.364), (150, 500),
    ),
    22: _entry(  # Hitec
        (2080, -0.733), (1560,), (0.588, -6.47e-4), Polynomial((6.22e-3, -1.02e-5)), (150, 538)
    ),
    23: _entry(  # Dowtherm Q
        (980.787, -0.757332), (1589.2, 3.2028, -5.3943e-4), (0.124379, -1.24864e-4, -6.26555e-8),
        _power_law(200, 3.1e-4, -1.33), (80, 330),
    ),
    24: _entry(  # Dowtherm RP
        (1042.11, -0.668337, -1.86495e-4), (1560.8, 2.977, -3.1915e-6), (0.13397, -1.2963e-4),
        _power_law(200, 8.15e-4, -1.91), (80, 350),
    ),
    29: _entry(  # Therminol 66
        (1024.8, -0.7146), (1480.1, 3.6), (0.1183, -3e-5, -2e-7),
        _power_law(200, 8.6e-4, -1.97), (80, 345),
    ),
    30: _entry(  # Therminol 59
        (988.44, -0.6963, -3e-4), (1613.2, 3.3), (0.1227, -6e-5, -1e-7),
        _power_law(200, 4.7e-4, -1.5), (80, 315),
    ),
}  # fmt: skip


def read_fluid(inputs: Inputs, coldest: float, hottest: float) -> tuple[Fluid, Transport]:
    """For a field that runs between these °C."""
    number = inputs.whole("Fluid", 0, 1000)
    if sheet := _NAMED.get(number):
        return Fluid.named(sheet.names[0]), sheet.transport
    if number in _OTHERS:
        return _OTHERS[number]
    if number != _USER_DEFINED:
        known = ", ".join(map(str, sorted({*_NAMED, *_OTHERS})))
        raise inputs.error(f"Fluid {number} is none of {known}, or {_USER_DEFINED} for a table")
    table = inputs.array("field_fl_props")
    if table.ndim != 2 or table.shape[1] != 7 or len(table) < 3 or min(np.diff(table[:, 0])) <= 0:
        raise inputs.error("field_fl_props must be 3 or more rows of 7 columns, in rising °C")
    t = table[:, 0]
    if t[0] > hottest - 25 or t[-1] < hottest - 25:
        raise inputs.error(
            f"field_fl_props runs from {t[0]:g} to {t[-1]:g} °C, and T_loop_out is {hottest:g}"
        )
    # Rows far from where the field runs would only bend the fit.
    first = min(max(int(np.searchsorted(t, coldest, "right")) - 1, 0), len(t) - 3)
    last = max(int(np.searchsorted(t, hottest)) + 1, first + 3)
    t, capacity, density, viscosity, _, conductivity, _ = table[first:last].T
    with inputs.blamed("field_fl_props"):
        fluid = Fluid.from_table(t, density=density, heat_capacity=1e3 * capacity)
        return fluid, Transport.from_table(t, viscosity, conductivity)
