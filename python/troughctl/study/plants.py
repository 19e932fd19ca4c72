"""The `[plant]` table."""

from collections.abc import Callable
from dataclasses import asdict, fields, replace
from functools import partial
from typing import Any

from troughctl import _checks as check
from troughctl import _toml
from troughctl._toml import Table
from troughctl.equipment import SteamGenerator
from troughctl.plant import (
    MAX_LOOPS,
    Plant,
    design_reference,
    even_subfields,
    fitting_steam_generator,
    read_sam,
)
from troughctl.simulation.assumptions import runs_like
from troughctl.study.plant_parts import HOTTEST_FLUID, bore, build_parts, required
from troughctl.study.plant_schema import PARTS
from troughctl.study.units import plausible

_PRESETS: dict[str, Callable[..., Plant]] = {
    "acurex": Plant.acurex,
    "acurex-tube": partial(Plant.acurex, tube=True),
    "commercial": Plant.commercial,
    "andasol": Plant.andasol,
}
_USUAL_LOOPS = 10
DEFAULT_PRESET = "acurex"
_FASTEST_FLUID = 30.0  # m/s; real loops stay under 5
_LARGEST_PUMP = 10.0  # times what all the loops can take
_OIL_MARGIN = 100.0  # K past a preset's limit, which its own oil would not survive


def describe(plant: Plant, preset: str) -> dict[str, Any]:
    """The table that gives exactly this plant."""
    values: dict[str, Any] = {"preset": preset, **_toml.plain(asdict(plant))}
    if len(set(plant.efficiency)) == 1:
        values["efficiency"] = plant.efficiency[0]
    # A count where one serves, since it fits any number of loops.
    count = len(set(plant.subfields or ()))
    if not count or plant.subfields == even_subfields(plant.loops, count):
        values["subfields"] = count
    return values


def is_as_built(plant: Plant) -> bool:
    """Whether it has what plant practice works with, and the paper's field has not."""
    return plant.collectors > 1 or plant.subfields is not None


def preset_of(table: Table) -> str:
    """What a table starts from. SAM's inputs are no preset: results spell their plant out."""
    return str(table.values.get("preset", "none" if "sam" in table.values else DEFAULT_PRESET))


def _preset(name: str, loops: int | None) -> Plant:
    if loops is None and name == "andasol":
        return Plant.andasol()  # a whole field, where the others are a design of loop
    return _PRESETS[name](_USUAL_LOOPS if loops is None else loops)


def _unchanged(table: Table) -> dict[str, Any]:
    """What a table's preset gives for the table's loops."""
    preset = preset_of(table)
    with table.blamed():
        return describe(_preset(preset, table.values.get("loops")), preset)


def resizable(table: Table) -> dict[str, Any]:
    """A table that spells out its whole preset, as results do, without the preset's own pump."""
    values = table.values
    if values.get("preset") == "none" or "subfields" not in values or "flow_limit" not in values:
        return values
    usual = _unchanged(table)
    if usual.keys() <= values.keys() and values["flow_limit"] == usual["flow_limit"]:
        return {key: value for key, value in values.items() if key != "flow_limit"}
    return values


def inherited(table: Table, preset: str) -> dict[str, Any]:
    """What a table keeps under another preset: whatever it changed in its own."""
    values = table.values
    former = preset_of(table)
    if preset == "none":
        return {}
    if "sam" in values:
        return {key: value for key, value in values.items() if key != "sam"}
    if former in (preset, "none"):
        return values
    usual = _unchanged(table)
    return {
        key: value for key, value in values.items() if key == "loops" or value != usual.get(key)
    }


def build_plant(table: Table, loops: int | None = None) -> tuple[Plant, tuple[str, ...]]:
    """The preset with what the table changes, and notes. `loops` serves if the table has none."""
    base, notes = _base(table, table.values.get("loops", loops))
    values = {item.name: getattr(base, item.name) for item in fields(Plant)} if base else {}
    values |= bore(table.table("tube"))
    table.needs(*(key for key in required(Plant) if key not in values))
    values |= table.pick({item.name for item in fields(Plant)} - PARTS.keys())
    _check_units(table, values, base)
    values |= build_parts(table, values)
    if values.get("t_design") and not values["t_min"] <= values["t_design"] <= values["t_max"]:
        values["t_design"] = None  # the preset's, outside the table's limits
    if base and "flow_limit" not in table.values:
        values["flow_limit"] *= values["flow_max"] / base.flow_max
    with table.blamed():
        if isinstance(count := values.get("subfields"), int):
            values["subfields"], told = _counted_subfields(values["loops"], count)
            notes += told
        plant = Plant(**values)
    given = table.table("steam_generator")
    inherits = base is not None and runs_like(plant, base)
    with given.blamed():
        usual = plant.steam_generator if inherits else _fitted(plant, given.values)
        steam = replace(usual, **given.values)
    assumed = [f"{key} = {x:g}" for key, x in asdict(steam).items() if key not in given.values]
    # With no table at all, the scenario tells of it.
    if given.values and assumed and not inherits:
        notes += (f"assumed in [plant.steam_generator]: {', '.join(assumed)}",)
    return replace(plant, steam_generator=steam), notes


def _base(table: Table, loops: int | None) -> tuple[Plant | None, tuple[str, ...]]:
    """The plant that the table's other keys change, and notes."""
    preset = preset_of(table)
    if "sam" not in table.values:
        with table.blamed():
            return None if preset == "none" else _preset(preset, loops), ()
    if preset != "none":
        raise table.error("sam", "give sam or a preset, not both")
    try:
        translation = read_sam(table.values["sam"], loops)
        return Plant(**translation.plant), translation.notes
    except ValueError as error:
        raise table.error("sam", str(error)) from None


def _counted_subfields(loops: int, count: int) -> tuple[tuple[int, ...] | None, tuple[str, ...]]:
    """Each loop's subfield, and notes. None at all is a valve on each loop."""
    check.integer("loops", loops, 1, MAX_LOOPS)
    if not check.integer("subfields", count, 0, MAX_LOOPS):
        return None, ()
    notes = (f"{count} subfields are more than the loops, so each loop is one",) * (count > loops)
    return even_subfields(loops, min(count, loops)), notes


def _fitted(plant: Plant, given: dict[str, Any]) -> SteamGenerator:
    """Fills in for the keys not given, without overruling those that are."""
    steam, design = fitting_steam_generator(plant), design_reference(plant)
    if "drop" in given:
        return replace(steam, floor=max(min(steam.floor, design - given["drop"]), -50.0))
    if "floor" in given:
        return replace(steam, drop=max(design - steam.floor, 0.0))
    return steam


def _check_units(table: Table, values: dict[str, Any], base: Plant | None) -> None:
    plausible(table, "efficiency", "shares of 1", 0, 1)
    plausible(table, "length", "m", 1, 10_000)
    plausible(table, "flow_area", "m²", 1e-6, 0.1)
    plausible(table, "flow_max", "m³/s", 0, _FASTEST_FLUID * values["flow_area"])
    plausible(table, "flow_min", "m³/s", 0, values["flow_max"])
    most = _LARGEST_PUMP * max(values["loops"], 1) * values["flow_max"]
    plausible(table, "flow_limit", "m³/s", 0, most)
    hottest = HOTTEST_FLUID
    if base and table.values.get("fluid") in (None, _toml.plain(asdict(base.fluid))):
        hottest = base.t_max + _OIL_MARGIN
    plausible(table, "t_max", "°C", 0, hottest)
    plausible(table, "t_min", "°C", -50, min(values["t_max"], 450))
    plausible(table, "t_design", "°C", values["t_min"], values["t_max"])
    plausible(table.table("steam_generator"), "floor", "°C", -50, values["t_max"])
    sizes = {"length": 1000, "width": 20, "focal_length": 20, "row_spacing": 200}
    for key, longest in sizes.items():
        plausible(table.table("collector"), key, "m", 0, longest)
