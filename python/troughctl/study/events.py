"""The `[[events]]` tables."""

from math import inf

from troughctl import _checks as check
from troughctl._toml import Table
from troughctl.measurement import MAX_PYRHELIOMETERS
from troughctl.simulation.events import Derating, Event, Outage, check_events
from troughctl.simulation.failures import KINDS, Failure
from troughctl.simulation.scenario import Scenario
from troughctl.study.timeline import duration, instant
from troughctl.study.units import plausible

_TOLD = {"outage": ("loop",), "derating": ("flow_limit",)}


def build_event(table: Table, scenario: Scenario) -> Event | None:
    """An event, or None if it falls outside the run."""
    table.needs("kind")
    kind = table.values["kind"]
    table.needs(*_TOLD.get(kind, ()))
    for key in table.values:
        if key not in ("kind", "start", "end", *(_TOLD.get(kind) or KINDS[kind].parameters)):
            raise table.error(key, f"{key} has no effect on an event of kind {kind!r}")
    span = {key: instant(table, key, scenario.start) for key in table.pick(("start", "end"))}
    start, end = span.get("start", -inf), span.get("end", inf)
    if end <= start:
        raise table.error("end", "an event's end must be after its start")
    if end <= 0 or start >= scenario.duration:
        _event(table, scenario, 0.0, inf)  # for its errors
        return None
    return _event(table, scenario, max(start, 0.0), end)


def _event(table: Table, scenario: Scenario, start: float, end: float) -> Event:
    kind, plant = table.values["kind"], scenario.plant
    plausible(table, "flow_limit", "m³/s", 0, plant.flow_limit)
    if kind in KINDS and KINDS[kind].equipment != "thermometer":
        plausible(table, "size", "shares of 1", 0, 1)
    over = duration(table, "over") if "over" in table.values else None
    # Without pyrheliometers, `check_events` has the better words.
    counts = {
        "loop": plant.loops,
        "collector": plant.collectors,
        "pyrheliometer": scenario.pyrheliometers or MAX_PYRHELIOMETERS,
    }
    with table.blamed():
        place = {
            key: check.integer(key, number, 1, counts[key]) - 1
            for key, number in table.pick(counts).items()
        }
        if kind == "outage":
            return Outage(loop=place["loop"], start=start, end=end)
        if kind == "derating":
            return Derating(flow_limit=table.values["flow_limit"], start=start, end=end)
        size = table.values.get("size")
        failure = Failure(kind=kind, start=start, end=end, size=size, over=over, **place)
        check_events((failure,), plant, scenario.pyrheliometers, scenario.collector_thermometers)
        return failure
