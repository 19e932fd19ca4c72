"""What a simulation assumes of the plant around the loops."""

from math import isfinite

from troughctl.equipment import Headers
from troughctl.plant import Plant, design_reference, freeze_temperature

HEATER_MARGIN = 10.0
"""Above the freeze temperature, to which the heater lifts the oil, K."""
TYPICAL = "the plant states no headers"
"""How the note begins."""
# SAM's default field, but for the metal: a steel wall of a hundredth of the bore.
_VOLUME_RATIO = 2220 / 768
_METAL = 1.6e5  # J/K for each m³ of oil
_LOSS = 0.8  # W/K for each m³ of oil
_PRESSURE_DROP = 19.8e5  # Pa


def is_whole(plant: Plant, asked: bool | None) -> bool:
    """Whether a run includes the rest of the plant."""
    return plant.headers is not None if asked is None else bool(asked)


def headers_of(plant: Plant) -> Headers:
    """Its own, or typical ones for its loops."""
    volume = _VOLUME_RATIO * plant.flow_area * plant.length
    return plant.headers or Headers(
        volume=volume,
        metal_capacity=_METAL * volume,
        heat_loss=_LOSS * volume,
        pressure_drop=_PRESSURE_DROP,
    )


def header_notes(plant: Plant) -> list[str]:
    """If its headers are assumed."""
    if plant.headers:
        return []
    volume = headers_of(plant).volume
    return [f"{TYPICAL}, so typical ones of {volume:.3g} m³ a loop are assumed"]


def cold_start(plant: Plant, t_ambient: float) -> float:
    """Where a night might have left all the oil, °C."""
    coldest = freeze if isfinite(freeze := freeze_temperature(plant)) else t_ambient
    return (coldest + plant.steam_generator._inlet(design_reference(plant))) / 2
