"""The tables that hold steps in time, and the ways to name an instant."""

import datetime as dt
import re
from math import inf
from typing import Any

from troughctl._toml import Table
from troughctl.simulation.scenario import Scenario, Schedule
from troughctl.study.units import plausible

_SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86400}


def _elapsed(value: object) -> float | None:
    if value in (0, "0"):
        return 0.0
    match = re.fullmatch(r"(\d+\.?\d*)\s*(s|min|h|d)", str(value).strip().lower())
    return float(match[1]) * _SECONDS[match[2]] if match else None


def duration(table: Table, key: str) -> float:
    """Seconds."""
    if (seconds := _elapsed(value := table.values[key])) is None:
        raise table.error(
            key, f'{key} must be a duration with its unit, as "90 s" or "10 min", not {value!r}'
        )
    return seconds


def instant(table: Table, key: str, start: dt.datetime | None) -> float:
    """Seconds into the run. A clock time is the weather's, and without a date its first day's."""
    value = table.values[key]
    if (seconds := _elapsed(value)) is not None:
        return seconds
    text = str(value).strip()
    clock = re.fullmatch(r"(\d{4}-\d\d-\d\d)?[ T]?(\d\d?:\d\d\S*)?", text)
    if not text or not clock:
        raise table.error(
            key,
            f'{key} must be a time into the run with its unit, as "90 min" or "2 h", or a clock '
            f'time, as "10:30" or "2017-04-18 10:30", not {value!r}',
        )
    if start is None:
        raise table.error(key, f'this weather has no clock; give {key} into the run, as "2 h"')
    day, time = clock[1] or start.date().isoformat(), re.sub(r"^\d:", r"0\g<0>", clock[2] or "0:00")
    try:
        when = dt.datetime.fromisoformat(f"{day} {time}")
    except ValueError as error:
        raise table.error(key, f"{key} is no real time: {error}") from None
    if start.tzinfo is None:
        return (when.replace(tzinfo=None) - start).total_seconds()
    # Timestamps, because subtraction within one zone ignores a change of its clocks.
    return when.replace(tzinfo=when.tzinfo or start.tzinfo).timestamp() - start.timestamp()


def build_reference(table: Table, scenario: Scenario) -> Schedule:
    """`t_ref` from the start, then each step. With neither, the scenario's own."""
    steps, plant = table.tables("steps"), scenario.plant
    if not steps and "t_ref" not in table.values:
        return scenario.t_ref
    for holder in (table, *steps):
        plausible(holder, "t_ref", "°C", plant.t_min, plant.t_max)
    levels = _levels(table, "t_ref", scenario.t_ref.values[0], scenario, "reference")
    return Schedule(list(levels), list(levels.values()))


def build_demand(table: Table, scenario: Scenario) -> Schedule | None:
    """`power` from the start, then each step. Until one is stated, all the heat is taken."""
    if not table.values:
        return None
    for holder in (table, *table.tables("steps")):
        if not (power := holder.values.get("power", 0)) >= 0:
            raise holder.error("power", f"the demand must be at least 0 W, not {power:g}")
    levels = _levels(table, "power", inf, scenario, "demand")
    return Schedule(list(levels), list(levels.values()))


def build_modes(table: Table, scenario: Scenario) -> list[tuple[float, str | None]]:
    """`mode` from the start, then each step. "auto" leaves the choice to the controller."""
    levels = _levels(table, "mode", "auto", scenario, "sequencer") if table.values else {}
    return [(time, None if mode == "auto" else mode) for time, mode in levels.items()]


def _levels(
    table: Table, key: str, usual: object, scenario: Scenario, name: str
) -> dict[float, Any]:
    """The value of `key` from each time on."""
    levels, last = {0.0: table.values.get(key, usual)}, -inf
    for step in table.tables("steps"):
        step.needs("at", key)
        if (time := instant(step, "at", scenario.start)) <= last:
            raise step.error("at", f"each step of the {name} must come after the one before")
        levels[max(time, 0.0)], last = step.values[key], time
    return levels
