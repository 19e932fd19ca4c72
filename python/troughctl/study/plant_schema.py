"""The keys of a `[plant]` table."""

from typing import Any, Literal

from troughctl._toml import TableOrName, schema_of
from troughctl.equipment import Collector, Headers, SteamGenerator
from troughctl.materials import Fluid, HeatLoss, Tube
from troughctl.operation import Operation
from troughctl.plant import Plant

PARTS: dict[str, type] = {
    "fluid": Fluid,
    "heat_loss": HeatLoss,
    "tube": Tube,
    "collector": Collector,
    "steam_generator": SteamGenerator,
    "headers": Headers,
    "operation": Operation,
}
TRANSPORT = ("temperature", "viscosity", "conductivity")
METAL = ("metal_density", "metal_heat_capacity")
PLANT: dict[str, Any] = {
    "preset": Literal["acurex", "acurex-tube", "commercial", "andasol", "none"],
    "sam": str,
    **schema_of(Plant),
    "efficiency": float | list[float],
    "subfields": int | list[int],
    **{name: schema_of(part) for name, part in PARTS.items()},
    "fluid": TableOrName(schema_of(Fluid) | dict.fromkeys(TRANSPORT, list[float])),
    "tube": schema_of(Tube) | dict.fromkeys(("outer_diameter", *METAL), float),
    "heat_loss": {**schema_of(HeatLoss), "temperature": list[float], "loss": list[float]},
}
