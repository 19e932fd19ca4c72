"""The signals that can be mapped to OPC UA nodes, and their units."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from asyncua import ua

from troughctl._checks import Floats
from troughctl._toml import Table

Units = Mapping[str, tuple[float, float]]
"""Each unit's scale and offset to the controller's own."""

_TEMPERATURE: Units = {"degC": (1, 0), "K": (1, -273.15), "degF": (5 / 9, -160 / 9)}
_FLOW: Units = {"m3/s": (1, 0), "m3/h": (1 / 3600, 0), "l/s": (1e-3, 0), "l/min": (1e-3 / 60, 0)}
_SUN: Units = {"W/m2": (1, 0), "kW/m2": (1e3, 0)}
_SHARE: Units = {"fraction": (1, 0), "%": (0.01, 0)}
_SPELLINGS = str.maketrans({"°": "deg", "²": "2", "³": "3", "L": "l"})
_LOOP = re.compile(r"\{loop(?::0(\d))?\}")


@dataclass(frozen=True)
class Signal:
    units: Units | None
    nodes: Literal["one", "each", "either"]
    ages: bool = False
    """A sensor. A setpoint or a switch rightly keeps the timestamp of its last change."""


READ = {
    "t_out": Signal(_TEMPERATURE, "each", ages=True),
    "t_in": Signal(_TEMPERATURE, "one", ages=True),
    "t_ambient": Signal(_TEMPERATURE, "one", ages=True),
    "dni": Signal(_SUN, "either", ages=True),
    "flow": Signal(_FLOW, "each", ages=True),
    "defocus": Signal(_SHARE, "each"),
    "t_ref": Signal(_TEMPERATURE, "one"),
    "optics": Signal(_SHARE, "one"),
    "flow_limit": Signal(_FLOW, "one"),
    "in_service": Signal(None, "each"),
}
WRITE = {
    "flow": Signal(_FLOW, "each"),
    "defocus": Signal(_SHARE, "each"),
    "status": Signal(None, "one"),
    "heartbeat": Signal(None, "one"),
}
SPEED_NODE = "ns=2;s=Simulation.Speed"
"""Only the simulated field has it."""


@dataclass(frozen=True)
class Tag:
    """One signal's nodes."""

    nodes: tuple[ua.NodeId, ...]
    scale: float
    offset: float
    max_age: float
    """In the plant's seconds."""

    def to_ours(self, values: Floats) -> Floats:
        return values * self.scale + self.offset

    def to_theirs(self, values: Floats) -> Floats:
        return (values - self.offset) / self.scale


def schema(signals: Mapping[str, Signal], **more: Any) -> dict[str, Any]:
    """The keys of `[read]` or `[write]`."""
    return {
        name: {"node": str | list[str], **({"unit": str} if signal.units else {}), **more}
        for name, signal in signals.items()
    }


def build_tags(
    table: Table, signals: Mapping[str, Signal], loops: int, max_age: float
) -> dict[str, Tag]:
    """From `[read]` or `[write]`. A node may stand only once."""
    tags, seen = {}, set()
    for name in table.values:
        entry, signal = table.table(name), signals[name]
        age = entry.values.get("max_age", max_age if signal.ages else float("inf"))
        if not age > 0:
            raise entry.error("max_age", f"max_age of {name} must be above 0, or inf")
        tags[name] = Tag(_nodes(entry, name, signal, loops), *_unit(entry, name, signal), age)
        for node in tags[name].nodes:
            if node in seen:
                raise entry.error("node", f"{name} uses {node.to_string()} a second time")
            seen.add(node)
    return tags


def _unit(entry: Table, name: str, signal: Signal) -> tuple[float, float]:
    if signal.units is None:
        return 1, 0
    unit = entry.values.get("unit", "").translate(_SPELLINGS)
    if unit not in signal.units:
        raise entry.error("unit", f"{name} needs a unit, one of {', '.join(signal.units)}")
    return signal.units[unit]


def _nodes(entry: Table, name: str, signal: Signal, loops: int) -> tuple[ua.NodeId, ...]:
    entry.needs("node")
    given = entry.values["node"]
    if isinstance(given, str):
        count = loops if _LOOP.search(given) else 1
        given = [_numbered(given, loop + 1) for loop in range(count)]
    counts = {"one": [1], "each": [loops], "either": [1, loops]}[signal.nodes]
    if len(given) not in counts:
        advice = "" if signal.nodes == "one" else "; give a list, or put {loop} in the name"
        wanted = " or ".join(map(str, counts))
        raise entry.error("node", f"{name} has {len(given)} nodes, and needs {wanted}{advice}")
    nodes = []
    for text in given:
        try:
            node = ua.NodeId.from_string(text)
        except (ua.UaError, ValueError):
            node = None
        if node is None or isinstance(node, ua.ExpandedNodeId):
            raise entry.error("node", f"{name}: {text!r} is not a node like 'ns=2;s=Name'")
        nodes.append(node)
    return tuple(nodes)


def _numbered(pattern: str, loop: int) -> str:
    return _LOOP.sub(lambda found: str(loop).zfill(int(found[1] or 0)), pattern)
