"""SAM's solar field as the fields of a `Plant`."""

from dataclasses import dataclass
from math import asin, ceil, degrees, inf, pi
from typing import Any

import numpy as np

from troughctl import materials
from troughctl._sam.fluid import read_fluid
from troughctl._sam.inputs import Inputs, Source
from troughctl._sam.loop import Loop, collector_of, read_loop
from troughctl._sam.piping import Duty, headers_of
from troughctl._sam.receiver import WIND, loss_curve
from troughctl.equipment import SteamGenerator
from troughctl.fluids import Transport
from troughctl.materials import Fluid, HeatLoss, Tube
from troughctl.operation import Operation

_HEADROOM = (5.0, 15.0)  # K from the design outlet to t_max, least and most
_AMBIENT = 25.0  # °C at the design point
_UNMATCHED = {
    "the order of defocus": ("trough_loop_control", "SCADefocusArray"),
    "power for the drives": ("SCA_drives_elec", "p_start"),
    "sunlight absorbed in the glass": ("alpha_env",),
    "the absorber's metal": ("AbsorberMaterial",),
    "standard pipe sizes": ("N_max_hdr_diams",),
    "fittings between collectors": ("K_cpnt",),
    "a start-up's least time and energy": ("rec_su_delay", "rec_qf_delay"),
    "the power block or heat sink": ("P_ref", "q_pb_design"),
    "storage": ("tshours",),
    "dispatch": ("is_dispatch",),
    "availability": ("adjust_constant", "adjust:constant", "constant"),
    "weather": ("file_name", "solar_resource_data"),
    "costs and finance": ("csp_financial_model", "analysis_period"),
}


@dataclass(frozen=True)
class Translation:
    """What a file gives."""

    plant: dict[str, Any]
    """Keywords of `Plant`."""
    notes: tuple[str, ...]
    """What has no counterpart, or was taken otherwise than it was given."""


def translate(source: Source, loops: int | None, most_collectors: int) -> Translation:
    """`loops` replaces the number that the file gives or implies."""
    inputs = Inputs(source)
    with inputs.blamed():
        plant = _plant(inputs, loops, most_collectors)
    unmatched = [
        f"{what} ({', '.join(given)})"
        for what, keys in _UNMATCHED.items()
        if (given := [key for key in keys if key in inputs])
    ]
    notes = [*dict.fromkeys(inputs.notes), f"no counterpart here: {'; '.join(unmatched)}"]
    return Translation(plant, tuple(f"from SAM: {note}" for note in notes))


def _plant(inputs: Inputs, loops: int | None, most_collectors: int) -> dict[str, Any]:
    loop = read_loop(inputs)
    if inputs.number("accept_loc", default=1) != 1:
        raise inputs.error("accept_loc asks for a test of one loop; only a field is modelled")
    t_in = inputs.number("T_loop_in_des", 0, 650)
    t_out = inputs.number("T_loop_out", t_in + 1, 650)
    operation = _operation(inputs, loop, t_out)
    fluid, transport = read_fluid(inputs, min(operation.t_freeze or 0, t_in), t_out)
    t_max = _hottest(inputs, fluid, transport, t_out)
    with inputs.blamed("Fluid"):
        fluid._check_range(np.linspace(0, t_max + 100))
    middle = (t_in + t_out) / 2
    heat_loss = _heat_loss(inputs, loop, middle, t_max)

    loss = loop.tubes.design_loss
    loss = _loss_at(heat_loss, middle) if loss is None else loss
    heat = inputs.number("I_bn_des", 100, 1400) * loop.area * loop.efficiency - loss * loop.length
    if heat <= 0:
        raise inputs.error("at I_bn_des a loop loses more heat than it gains")
    rise = float(np.polyval(fluid.heat_capacity[::-1], middle)) * (t_out - t_in)
    least, most = _flow_limits(inputs, heat / rise)
    designed = _designed_loops(inputs, loop, heat)
    if (loops := loops or designed) is None:
        raise inputs.error(
            "has neither nLoops, nor specified_solar_multiple with P_ref and eta_ref or with "
            "q_pb_design; say how many loops"
        )
    duty = Duty(
        loops=loops,
        fluid=fluid,
        transport=transport,
        t_in=t_in,
        t_out=t_out,
        flow=min(max(heat / rise, least), most),
        flow_max=most,
        solar_multiple=_solar_multiple(inputs, (designed or loops) * heat),
    )
    density = duty.density(middle)
    return {
        "loops": loops,
        "flow_limit": loops * (most / density),
        "efficiency": loop.efficiency,
        "mirror_area": loop.area,
        "length": loop.length,
        "flow_area": pi / 4 * loop.tubes.inner**2,
        "flow_min": least / density,
        "flow_max": most / density,
        "t_min": t_in,
        "t_design": t_out,
        "t_max": t_max,
        "fluid": fluid,
        "heat_loss": heat_loss,
        "tube": _tube(inputs, loop, fluid, transport),
        "collector": collector_of(inputs, loop),
        "collectors": _groups(inputs, loop.count, most_collectors),
        # So large a drop that every outlet comes back at the floor.
        "steam_generator": SteamGenerator(drop=t_max, floor=t_in),
        "headers": headers_of(inputs, loop, duty, duty.flow * rise),
        "operation": operation,
    }


def _hottest(inputs: Inputs, fluid: Fluid, transport: Transport, t_out: float) -> float:
    sheet = materials.sheet_of(fluid)
    limit = sheet.valid[1] if sheet else transport.span[1]
    t_max = t_out + float(np.clip(limit - t_out, *_HEADROOM))
    inputs.notes.append(f"it states no hottest outlet, so t_max is taken as {t_max:g} °C")
    return t_max


def _heat_loss(inputs: Inputs, loop: Loop, middle: float, t_max: float) -> HeatLoss:
    if loop.tubes.mix:
        inputs.notes.append(f"the receivers' heat loss is for a steady wind of {WIND:g} m/s")
        return loss_curve(list(loop.tubes.mix), t_max + 30)
    inputs.notes.append(
        "with no epsilon_3 tables, the heat loss is a PTR70's scaled to Design_loss"
    )
    usual = materials.ptr70_loss(dni=0.0, wind=WIND)
    scale = (loop.tubes.design_loss or 0.0) / _loss_at(usual, middle)
    return HeatLoss(
        above_ambient=tuple(scale * term for term in usual.above_ambient),
        absolute=tuple(scale * term for term in usual.absolute),
    )


def _loss_at(loss: HeatLoss, t: float) -> float:
    above = np.polyval(loss.above_ambient[::-1], t - _AMBIENT)
    return float(above + np.polyval(loss.absolute[::-1], t))


def _tube(inputs: Inputs, loop: Loop, fluid: Fluid, transport: Transport) -> Tube:
    inner = loop.tubes.inner
    # SAM has no wall but this, which is in Wh/K a metre.
    capacity = 3600 * inputs.number("mc_bal_sca", 0, 250)
    if capacity < (bare := materials.wall_capacity(inner, loop.tubes.outer)):
        inputs.notes.append("mc_bal_sca is less than the bare steel tube holds, which is used")
    with inputs.blamed("Fluid"):
        film = materials.turbulent_film(inner, fluid, transport)
    return Tube(
        metal_capacity=max(capacity, bare), diameter=inner, film=film, film_range=transport.span
    )


def _groups(inputs: Inputs, count: int, most: int) -> int:
    if count > most:
        inputs.notes.append(f"a loop's {count} collectors are measured and turned as {most}")
    return min(count, most)


def _flow_limits(inputs: Inputs, design: float) -> tuple[float, float]:
    """Of one loop, kg/s."""
    relative = inputs.number("use_abs_or_rel_mdot_limit", 0, 1, default=0)
    stem, unit = ("f_htf", design) if relative else ("m_dot_htf", 1.0)
    least = inputs.number(f"{stem}min", 1e-4, 1000)
    return unit * least, unit * inputs.number(f"{stem}max", 1.01 * least, 1000)


def _demand(inputs: Inputs) -> float | None:
    """What the power block or the heat sink takes at its design point, W."""
    if "P_ref" in inputs and "eta_ref" in inputs:
        return 1e6 * inputs.number("P_ref", 1e-3, 1e4) / inputs.number("eta_ref", 0.01, 1)
    return 1e6 * inputs.number("q_pb_design", 1e-3, 3e4) if "q_pb_design" in inputs else None


def _designed_loops(inputs: Inputs, loop: Loop, heat: float) -> int | None:
    if "nLoops" in inputs:
        return inputs.whole("nLoops", 1, 100_000)
    if inputs.number("use_solar_mult_or_aperture_area", default=0) == 1:
        return ceil(inputs.number("specified_total_aperture", 1, 1e8) / loop.area)
    if (demand := _demand(inputs)) and "specified_solar_multiple" in inputs:
        return ceil(inputs.number("specified_solar_multiple", 0.01, 100) * demand / heat)
    return None


def _solar_multiple(inputs: Inputs, heat: float) -> float:
    demand = _demand(inputs)
    return heat / demand if demand else inputs.number("solar_mult", 0.01, 100, default=1)


def _operation(inputs: Inputs, loop: Loop, t_out: float) -> Operation:
    deploy = inputs.number("theta_dep", 0, 80, default=10)
    stow = 180 - inputs.number("theta_stow", 100, 180, default=170)
    if abs(deploy - stow) > 0.01:
        inputs.notes.append("theta_dep and theta_stow differ in height, so their mean serves both")
    # SAM takes no light from a row that is more than half in the next one's shadow.
    width = loop.mirrors.width
    half_shaded = degrees(asin(width / 2 / inputs.number("Row_Distance", width, 200)))
    t_delivery = inputs.number("T_startup", 0, t_out) if "T_startup" in inputs else None
    if t_delivery and abs(inputs.number("T_shutdown", default=t_delivery) - t_delivery) > 0.5:
        inputs.notes.append("delivery ends at T_startup, and not at T_shutdown")
    return Operation(
        t_delivery=t_delivery,
        t_freeze=inputs.number("T_fp", -60, t_out),
        warming_rate=inf,
        stow_elevation=max((deploy + stow) / 2, half_shaded),
        stow_wind=inputs.number("wind_stow_speed", 0.1, default=inf),
    )
