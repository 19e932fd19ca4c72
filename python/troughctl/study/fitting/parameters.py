"""What a fit can change in a plant."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from troughctl.materials import HeatLoss
from troughctl.plant import Plant, design_reference


@dataclass(frozen=True, kw_only=True)
class Range:
    """Where a parameter starts, and may go."""

    given: float
    least: float
    most: float
    scale: float
    """A change that matters. A log must be able to tell one of this size."""


@dataclass(frozen=True, kw_only=True)
class Parameter:
    unit: str
    needs: str
    """What a log must have to determine it."""
    range_in: Callable[[Plant], Range | None]
    """None if the plant has no such thing."""
    set_in: Callable[[Plant, float], Plant]


def _efficiency_range(plant: Plant) -> Range | None:
    mean = float(np.mean(plant.efficiency))
    if not mean:
        return None
    return Range(given=mean, least=min(mean, 0.02), most=mean / max(plant.efficiency), scale=0.15)


def _with_efficiency(plant: Plant, mean: float) -> Plant:
    """The loops keep their ratios."""
    each = np.array(plant.efficiency)
    return replace(plant, efficiency=tuple(np.minimum(each / each.mean() * mean, 1)))


def _with_loss(plant: Plant, factor: float) -> Plant:
    loss = plant.heat_loss
    scaled = HeatLoss(
        above_ambient=tuple(factor * term for term in loss.above_ambient),
        absolute=tuple(factor * term for term in loss.absolute),
    )
    return replace(plant, heat_loss=scaled)


def _inertia_range(plant: Plant) -> Range | None:
    if plant.tube is None:
        return None
    metal, fluid, t = plant.tube.metal_capacity, plant.fluid, design_reference(plant)
    per_volume = np.polyval(fluid.density[::-1], t) * np.polyval(fluid.heat_capacity[::-1], t)
    whole = metal + plant.flow_area * float(per_volume)
    least = min(metal, max(0.02 * whole, 20.0))
    return Range(given=metal, least=least, most=max(metal, min(20 * whole, 1e6)), scale=whole / 2)


def _with_inertia(plant: Plant, capacity: float) -> Plant:
    assert plant.tube
    return replace(plant, tube=replace(plant.tube, metal_capacity=capacity))


def _incidence_range(plant: Plant) -> Range | None:
    if plant.collector is None:
        return None
    given = plant.collector.incidence_modifier[2]
    return Range(given=given, least=given - 0.6, most=given + 0.6, scale=0.2)


def _with_incidence(plant: Plant, c: float) -> Plant:
    assert plant.collector
    a, b, _ = plant.collector.incidence_modifier
    return replace(plant, collector=replace(plant.collector, incidence_modifier=(a, b, c)))


# Of two that a log cannot tell apart, the later one is left alone.
PARAMETERS = {
    "efficiency": Parameter(
        unit="",
        needs="sun on focused collectors",
        range_in=_efficiency_range,
        set_in=_with_efficiency,
    ),
    "heat_loss": Parameter(
        unit="× the plant's curve",
        needs="a night with flow, or a range of sun and temperature, to tell it from efficiency",
        range_in=lambda _: Range(given=1.0, least=0.0, most=20.0, scale=1.0),
        set_in=_with_loss,
    ),
    "inertia": Parameter(
        unit="J/m/K",
        needs="changes of sun, flow or inlet that the outlet is seen to follow",
        range_in=_inertia_range,
        set_in=_with_inertia,
    ),
    "incidence": Parameter(
        unit="per rad²",
        needs="sun at a wide range of known incidence angles",
        range_in=_incidence_range,
        set_in=_with_incidence,
    ),
}
USUAL = ("efficiency", "heat_loss", "inertia")
