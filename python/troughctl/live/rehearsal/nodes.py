"""The simulated field's signals on its server."""

from collections.abc import Iterator, Mapping
from math import isfinite
from typing import Any

import numpy as np
from asyncua import ua

from troughctl._checks import Floats
from troughctl._toml import Table
from troughctl.live import signals
from troughctl.live.points import as_type
from troughctl.live.rehearsal import node_map
from troughctl.live.rehearsal.plc import Plc, variant_type
from troughctl.live.tags import Tag, build_tags
from troughctl.simulation import Scenario

_SPOILERS = {
    "Bad": ua.StatusCodes.BadSensorFailure,
    "Uncertain": ua.StatusCodes.UncertainSensorNotAccurate,
    "Stale": None,
}


def _named(tag: Tag) -> Iterator[tuple[str, list[int]]]:
    return ((str(address.node.Identifier), places) for address, places in tag.places.items())


class FieldNodes:
    def __init__(self, scenario: Scenario, plc: Plc) -> None:
        self.plc, self._plant = plc, scenario.plant
        self._maps = node_map.sensors(scenario), node_map.commands(scenario)
        self._sensors, self._commands = (
            build_tags(Table({name: n.entry() for name, n in nodes.items()}), known, self._plant)
            for nodes, known in zip(self._maps, (signals.READ, signals.WRITE), strict=True)
        )
        self._density = signals.mean_density(self._plant, np.empty(0), np.empty(0))
        self._scans = 0

    async def build(self, speed: float) -> None:
        plc = self.plc
        for tags, nodes in zip((self._sensors, self._commands), self._maps, strict=True):
            for name, tag in tags.items():
                kind, is_switch = nodes[name].kind, name == "enable"
                first = "" if kind == "STRING" else name in ("in_service", "enable")
                held = as_type(first, variant_type(kind))
                for node, places in _named(tag):
                    value = [held] * len(places) if tag.array else held
                    writable = tags is self._commands or is_switch
                    await plc.add(node, value, kind, writable=writable, plain=is_switch)
        controls = [(name, "", "String") for name in _SPOILERS] + [("Hung", False, "Boolean")]
        for name, value, kind in controls:
            await plc.add(f"Simulation.{name}", value, kind, writable=True, plain=True)
        for name, value in (("Speed", speed), ("Time", 0.0)):
            await plc.add(f"Simulation.{name}", value, "Double", writable=False, plain=True)

    async def publish(self, readings: Mapping[str, Any], calendar: float) -> None:
        """From the controller's units, spoiling those that a client has asked to have spoilt."""
        plc = self.plc
        await plc.set("Simulation.Time", calendar, "Double", ua.StatusCodes.Good)
        if plc.get("Simulation.Hung"):
            return
        spoilt = {
            node: code
            for name, code in _SPOILERS.items()
            for node in (plc.get(f"Simulation.{name}") or "").replace(",", " ").split()
        }
        self._scans += 1
        values = {
            name: np.ravel(value).astype(np.float64)
            for name, value in {**readings, "watchdog": self._scans % 2**16}.items()
            if name in self._sensors
        }
        self._density = signals.mean_density(self._plant, values["t_in"], values["t_out"])
        for name in values:
            tag, kind = self._sensors[name], self._maps[0][name].kind
            theirs, travels_as = (
                tag.to_theirs(values[name], self._density).tolist(),
                variant_type(kind),
            )
            for node, places in _named(tag):
                held = [as_type(theirs[place], travels_as) for place in places]
                code = spoilt.get(node, ua.StatusCodes.Good)
                await plc.set(node, held if tag.array else held[0], kind, code)

    @property
    def is_enabled(self) -> bool:
        """By the operator."""
        return bool(self.plc.get("Operator.Enable"))

    def command(self, name: str) -> Floats | None:
        """What a client last wrote, in the controller's units. None if there is no such signal."""
        if (tag := self._commands.get(name)) is None:
            return None
        held = np.zeros(tag.size)
        for node, places in _named(tag):
            given = np.ravel(self.plc.get(node) or 0.0)
            held[places] = [
                value if isfinite(value) else 0 for value in np.resize(given, len(places))
            ]
        return tag.to_ours(held, self._density)

    def word(self, name: str) -> str:
        """What a client last wrote to a string."""
        ((node, _),) = _named(self._commands[name])
        return str(self.plc.get(node))
