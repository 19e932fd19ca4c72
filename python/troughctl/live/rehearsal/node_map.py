"""The simulated field's nodes, in the types and units that a plant might have chosen."""

from dataclasses import dataclass, field
from typing import Any

from troughctl.live.link import SIMULATION
from troughctl.simulation import Scenario
from troughctl.weather import Site
from troughctl.weather.sun import ComputedSun


@dataclass(frozen=True)
class Nodes:
    """One signal's."""

    name: str
    unit: str | None = None
    kind: str = "Float"
    """A built-in type, or one of the PLC's own."""
    keys: dict[str, Any] = field(default_factory=dict)

    def entry(self) -> dict[str, Any]:
        """As a tag file has it."""
        unit = {"unit": self.unit} if self.unit else {}
        return {"node": f"nsu={SIMULATION};s={self.name}", **unit, **self.keys}


def site_of(scenario: Scenario) -> Site | None:
    return scenario.sun.site if isinstance(scenario.sun, ComputedSun) else None


def sensors(scenario: Scenario) -> dict[str, Nodes]:
    """What the field publishes."""
    plant, stations, whole = scenario.plant, scenario.pyrheliometers, scenario._whole
    collectors, subfields = plant.collectors > 1, plant.subfields is not None
    every = {
        "t_out": Nodes("Loop{loop}.Outlet", "degC"),
        "t_collectors": collectors
        and scenario.collector_thermometers
        and Nodes("Loop{loop}.Collector{collector}", "degC", "Int16", {"scale": 0.1}),
        "t_in": Nodes("Field.Inlet", "degC"),
        "t_header": whole and Nodes("Field.Header", "degC"),
        "t_ambient": Nodes("Field.Ambient", "degC"),
        "dni": (stations or 1) == 1
        and Nodes("Field.DNI" if stations else "Loop{loop}.DNI", "W/m2"),
        "pyrheliometers": (stations or 1) > 1
        and Nodes("Field.DNI{pyrheliometer}", "W/m2", keys={"count": stations}),
        "wind": whole and scenario._ground_wind and Nodes("Field.Wind", "km/h"),
        "flow": not subfields and Nodes("Loop{loop}.Flow", "m3/h"),
        "subfield_flow": subfields and Nodes("Subfield{subfield}.Flow", "kg/s"),
        "defocus": not collectors and Nodes("Loop{loop}.Defocus", "%"),
        "collector_defocus": collectors and Nodes("Loop{loop}.Defocus", "%", keys={"array": True}),
        "in_service": Nodes("Loop{loop}.InService", kind="Boolean"),
        "t_ref": Nodes("Field.Reference", "degC"),
        "optics": Nodes("Field.Optics", "fraction"),
        "sun_elevation": whole and scenario.sun and Nodes("Field.SunElevation", "deg"),
        "flow_limit": Nodes("Field.PumpLimit", "m3/h", "Double"),
        "demand": scenario.demand and Nodes("Field.Demand", "MW"),
        "mode": scenario.mode and Nodes("Field.Mode", kind="Int16"),
        "enable": Nodes("Operator.Enable", kind="Boolean"),
        "watchdog": Nodes("Field.Watchdog", kind="WORD"),
    }
    return {name: nodes for name, nodes in every.items() if isinstance(nodes, Nodes)}


def commands(scenario: Scenario) -> dict[str, Nodes]:
    """What a client writes."""
    collectors, subfields = scenario.plant.collectors > 1, scenario.plant.subfields is not None
    every = {
        "flow": not subfields and Nodes("Loop{loop}.FlowSetpoint", "m3/h"),
        "subfield_flow": subfields and Nodes("Subfield{subfield}.FlowSetpoint", "t/h"),
        "defocus": not collectors and Nodes("Loop{loop}.DefocusSetpoint", "%"),
        "collector_defocus": collectors
        and Nodes("Loop{loop}.DefocusSetpoint", "%", "WORD", {"array": True, "scale": 0.01}),
        "mode": Nodes("Controller.Mode", kind="STRING"),
        "status": Nodes("Controller.Status", kind="STRING"),
        "alarms": Nodes("Controller.Alarms", kind="Int16"),
        "alarm_text": Nodes("Controller.AlarmText", kind="STRING"),
        "loop_alarm": Nodes("Controller.LoopAlarms", kind="Boolean", keys={"array": True}),
        "heartbeat": Nodes("Controller.Heartbeat", kind="Boolean" if collectors else "WORD"),
    }
    return {name: nodes for name, nodes in every.items() if isinstance(nodes, Nodes)}
