"""The tables within `[plant]`: its fluid, tube, heat loss and equipment."""

from dataclasses import MISSING, asdict, fields
from math import pi
from typing import Any

import numpy as np

from troughctl import materials
from troughctl._toml import Table
from troughctl.fluids import Transport
from troughctl.materials import Fluid, HeatLoss, Tube
from troughctl.study.plant_schema import METAL, PARTS, TRANSPORT
from troughctl.study.units import plausible

HOTTEST_FLUID = 650.0  # °C; molten salt stops at 600
_PROPERTIES = {"density": ("kg/m³", 20, 20_000), "heat_capacity": ("J/kg/K", 100, 20_000)}


def required(kind: type) -> list[str]:
    """A dataclass's fields that have no default."""
    return [f.name for f in fields(kind) if f.default is MISSING and f.default_factory is MISSING]


def bore(tube: Table) -> dict[str, float]:
    """The flow area, if the table gives a tube by its diameters."""
    for key in ("diameter", "outer_diameter"):
        plausible(tube, key, "m", 0.001, 0.5)
    if "outer_diameter" not in tube.values:
        return {}
    tube.needs("diameter")
    return {"flow_area": pi / 4 * tube.values["diameter"] ** 2}


def build_parts(table: Table, plant: dict[str, Any]) -> dict[str, Any]:
    """Those that the table changes in `plant`, but for the steam generator."""
    parts: dict[str, Any] = {}
    transport = None
    if isinstance(name := table.values.get("fluid"), str):
        with table.blamed():
            parts["fluid"] = Fluid.named(name)
        if parts["fluid"] != plant.get("fluid"):
            transport = materials.transport_of(parts["fluid"])
    elif name is not None:
        parts["fluid"] = _fluid(table.table("fluid"), plant["t_min"], plant["t_max"])
        transport = _transport(table.table("fluid"))
    if "tube" in table.values or (transport and plant.get("tube")):
        fluid = (plant | parts)["fluid"]
        parts["tube"] = _tube(table.table("tube"), plant.get("tube"), fluid, transport)
    if "heat_loss" in table.values:
        parts["heat_loss"] = _heat_loss(table.table("heat_loss"))
    for key in table.pick(PARTS.keys() - {"steam_generator", *parts}):
        preset = plant.get(key)
        parts[key] = _filled(PARTS[key], table.table(key), asdict(preset) if preset else {})
    return parts


def _filled(kind: type, table: Table, usual: dict[str, Any]) -> Any:
    table.needs(*(key for key in required(kind) if key not in usual))
    with table.blamed():
        return kind(**usual | table.pick([item.name for item in fields(kind)]))


def _tube(table: Table, preset: Tube | None, fluid: Fluid, transport: Transport | None) -> Any:
    """`transport` is that of a fluid that the file brings, to which a preset's film is foreign."""
    plausible(table, "metal_capacity", "J/m/K", 20, 1e6)
    plausible(table, "metal_density", "kg/m³", 500, 25_000)
    plausible(table, "metal_heat_capacity", "J/kg/K", 100, 5000)
    usual = asdict(preset) if preset else {}
    if preset is None:
        table.needs("diameter")
    if table.pick(METAL):
        table.needs("outer_diameter")
    inner, outer = (usual | table.values)["diameter"], table.values.get("outer_diameter")
    with table.blamed():
        if outer:
            usual["metal_capacity"] = materials.wall_capacity(inner, outer, **table.pick(METAL))
        if "film" not in table.values and (outer or transport):
            transport = transport or materials.transport_of(fluid)
            usual["film"] = materials.turbulent_film(inner, fluid, transport)
            usual["film_range"] = transport.span
    return _filled(Tube, table, usual)


def _transport(table: Table) -> Transport | None:
    if not table.pick(("viscosity", "conductivity")):
        return None
    table.needs(*TRANSPORT)
    # A cold oil can be thick, but no fluid that is pumped is thick all the way up.
    if viscosity := table.values["viscosity"]:
        thinnest = Table({"viscosity": min(viscosity)}, table.places, table.address)
        plausible(thinnest, "viscosity", "Pa s", 1e-6, 0.05)
    plausible(table, "conductivity", "W/m/K", 0.005, 5)
    with table.blamed():
        return Transport.from_table(**table.pick(TRANSPORT))


def _fluid(table: Table, t_min: float, t_max: float) -> Fluid:
    table.needs("density", "heat_capacity")
    if temperature := table.values.get("temperature"):
        plausible(table, "temperature", "°C", -100, min(t_max + 250, HOTTEST_FLUID))
        if min(temperature) > t_min + 25 or max(temperature) < t_max - 25:
            raise table.error(
                "temperature",
                f"temperature runs from {min(temperature):g} to {max(temperature):g}, and must "
                f"cover the plant's {t_min:g} to {t_max:g} °C. Is it in °C, not kelvin?",
            )
    with table.blamed():
        given = table.pick(_PROPERTIES)
        fluid = Fluid.from_table(temperature, **given) if temperature else Fluid(**given)
    for key, (unit, low, high) in _PROPERTIES.items():
        typical = float(np.polyval(getattr(fluid, key)[::-1], (t_min + t_max) / 2))
        if not temperature and typical > high:
            raise table.error(key, f"{key} is read as a polynomial; a table needs temperature")
        shown = table if temperature else Table({key: typical}, table.places, table.address)
        plausible(shown, key, unit, low, high)
    return fluid


def _heat_loss(table: Table) -> HeatLoss:
    if table.pick(("temperature", "loss")):
        table.needs("temperature", "loss")
        if table.pick(("above_ambient", "absolute")):
            raise table.error(None, "give the heat loss as a table or as polynomials, not both")
        with table.blamed():
            return HeatLoss.from_table(table.values["temperature"], table.values["loss"])
    with table.blamed():
        return HeatLoss(**table.values)
