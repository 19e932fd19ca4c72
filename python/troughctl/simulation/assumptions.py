"""What a plant has that its owner may never have chosen, a line each."""

from functools import cache
from operator import attrgetter

from troughctl.materials import sheet_of
from troughctl.plant import Plant, design_reference, fitting_steam_generator

STEAM, KEPT, FLUID = "the steam generator", "the plant has its own", "the fluid is"
"""How each line begins."""
_PARTS = ("fluid", "heat_loss", "tube.film", "steam_generator")
_NUMBERS = ("t_min", "t_design", "t_max", "flow_min", "flow_max")


@cache
def _presets() -> dict[str, Plant]:
    return {"acurex": Plant.acurex(1, tube=True), "commercial": Plant.commercial(1)}


def runs_like(plant: Plant, preset: Plant) -> bool:
    """Whether the plant's usual outlet is one that the preset's steam generator is made for."""
    return preset.t_min <= design_reference(plant) <= preset.t_max


def kept_from_presets(plant: Plant, *, simulated: bool) -> list[str]:
    """A preset's parts, in a plant with another fluid or other temperatures."""
    lines = []
    for name, preset in _presets().items():
        if plant.fluid == preset.fluid and runs_like(plant, preset):
            continue
        absent = {"tube.film": plant.tube is None, "steam_generator": not simulated}
        kept = [
            key
            for key in (*_PARTS, *_NUMBERS)
            if not absent.get(key) and attrgetter(key)(plant) == attrgetter(key)(preset)
        ]
        # A number alone may be equal by chance.
        if kept and kept[0] in _PARTS:
            own = "temperatures" if plant.fluid == preset.fluid else "fluid"
            lines.append(f"{KEPT} {own}, but the {name} preset's {', '.join(kept)}")
    return lines


def fluid_notes(plant: Plant) -> list[str]:
    """If a named fluid is run where it freezes, boils or breaks down."""
    if (sheet := sheet_of(plant.fluid)) is None:
        return []
    low, high = sheet.valid
    if low <= plant.t_min and plant.t_max <= high:
        return []
    return [
        f"{FLUID} {sheet.names[0]}, which is for {low:g} to {high:g} °C, but t_min and t_max are "
        f"{plant.t_min:g} and {plant.t_max:g} °C"
    ]


def steam_notes(plant: Plant) -> list[str]:
    """If the steam generator is the one that a plant gets for want of its own."""
    if plant.steam_generator != fitting_steam_generator(plant):
        return []
    return [f"{STEAM} is assumed from the plant's temperatures, and {_returns(plant)}"]


def steam_warnings(plant: Plant) -> list[str]:
    """If the steam generator cannot be this plant's."""
    steam, design = plant.steam_generator, design_reference(plant)
    if steam._inlet(design) >= design:
        return [f"{STEAM} does not cool, and {_returns(plant)}"]
    return [
        f"{STEAM} is the {name} preset's, made for other temperatures, and {_returns(plant)}"
        for name, preset in _presets().items()
        if steam == preset.steam_generator and not runs_like(plant, preset)
    ]


def _returns(plant: Plant) -> str:
    design = design_reference(plant)
    inlet = plant.steam_generator._inlet(design)
    return f"returns a {design:g} °C outlet at {inlet:g} °C; set steam_generator to change that"
