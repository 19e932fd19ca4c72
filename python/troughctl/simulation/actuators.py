"""What valves, pump and collectors make of their commands when they fail."""

import numpy as np

from troughctl._checks import Floats
from troughctl.plant import valve_of_loops
from troughctl.simulation.field import Hindrance
from troughctl.simulation.scenario import Scenario


class Actuators:
    def __init__(self, scenario: Scenario) -> None:
        self._plant = scenario.true_plant or scenario.plant
        self._valves, self._collectors = map(scenario._failures, ("valve", "collector"))
        self._blockages, self._pumps = map(scenario._failures, ("loop", "pump"))
        self.can_fail = bool(self._valves or self._collectors or self._blockages or self._pumps)
        self._valve_of = valve_of_loops(self._plant)
        self._valve_was: dict[int, float] = {}
        self._collector_was: dict[int, float] = {}

    def flow(self, command: Floats, valves: Floats, time: float, duration: float) -> Floats:
        """What the valves, which now stand at `valves`, make for in the period from `time`."""
        flow = command.copy()
        for index, failure in enumerate(self._valves):
            if failure._covers(time):
                was = self._valve_was.setdefault(index, float(valves[failure.loop or 0]))
                left = 1.0 if failure.size is None else failure._share_left(time + duration)
                flow[self._valve_of == self._valve_of[failure.loop]] = was * left
        return flow

    def defocus(self, command: Floats, before: Floats, time: float) -> Floats:
        """(loops, collectors) in the period from `time`."""
        shape = self._plant.loops, self._plant.collectors
        defocus = np.full(shape, command)
        for index, failure in enumerate(self._collectors):
            if failure._covers(time):
                place = failure.loop or 0, failure.collector or 0
                was = self._collector_was.setdefault(index, np.broadcast_to(before, shape)[place])
                defocus[place] = was if failure.size is None else failure.size
        return defocus

    def hindrance(self, time: float, duration: float) -> Hindrance | None:
        """Of blockages and the pump in the period from `time`."""
        passing, pumped = np.ones(self._plant.loops), 1.0
        for failure in self._blockages:
            if failure._covers(time):
                passing[failure.loop] *= failure._share_left(time + duration)
        for failure in self._pumps:
            if failure._covers(time):
                pumped *= failure._share_left(time + duration)
        return Hindrance(passing, pumped) if min(passing.min(), pumped) < 1 else None
