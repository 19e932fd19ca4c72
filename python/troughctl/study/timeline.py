"""The `[reference]` and `[[events]]` tables, and the ways to name an instant."""

import datetime as dt
import re

from troughctl import _checks as check
from troughctl._toml import Table
from troughctl.simulation.events import Derating, Event, Outage
from troughctl.simulation.scenario import Scenario, Schedule
from troughctl.study.units import plausible

_SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86400}


def instant(table: Table, key: str, start: dt.datetime | None) -> float:
    """Seconds into the run. A clock time is the weather's, and without a date its first day's."""
    value = table.values[key]
    if value == 0:
        return 0.0
    text = str(value).strip()
    if elapsed := re.fullmatch(r"(\d+\.?\d*)\s*(s|min|h|d)", text.lower()):
        return float(elapsed[1]) * _SECONDS[elapsed[2]]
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
    levels, last = {0.0: table.values.get("t_ref", scenario.t_ref.values[0])}, -float("inf")
    for step in steps:
        step.needs("at", "t_ref")
        if (time := instant(step, "at", scenario.start)) <= last:
            raise step.error("at", "each step of the reference must come after the one before")
        levels[max(time, 0.0)], last = step.values["t_ref"], time
    return Schedule(list(levels), list(levels.values()))


def build_event(table: Table, scenario: Scenario) -> Event | None:
    """An event, or None if it falls outside the run."""
    table.needs("kind")
    kind, plant = table.values["kind"], scenario.plant
    own, other = ("loop", "flow_limit") if kind == "outage" else ("flow_limit", "loop")
    table.needs(own)
    if other in table.values:
        raise table.error(other, f"{other} has no effect on an event of kind {kind!r}")
    span = {key: instant(table, key, scenario.start) for key in table.pick(("start", "end"))}
    start, end = span.get("start", -float("inf")), span.get("end", float("inf"))
    if end <= start:
        raise table.error("end", "an event's end must be after its start")
    plausible(table, "flow_limit", "m³/s", 0, plant.flow_limit)
    outside, start = end <= 0 or start >= scenario.duration, max(start, 0.0)
    with table.blamed():
        if kind == "outage":
            loop = check.integer("loop", table.values["loop"], 1, plant.loops)
            return None if outside else Outage(loop=loop - 1, start=start, end=end)
        limit = table.values["flow_limit"]
        return None if outside else Derating(flow_limit=limit, start=start, end=end)
