"""A small closed loop whose readings can be tampered with."""

import numpy as np

import troughctl as tc
from troughctl import _core

PRESETS = {"paper": tc.Settings.paper, "recommended": tc.Settings}


class Rig:
    def __init__(self, preset="recommended", tube=True, loops=6, flow_limit=None, **settings):
        efficiency = np.linspace(0.55, 0.65, loops)
        self.plant = tc.Plant.acurex(loops, flow_limit or 1.3e-3 * loops, efficiency, tube=tube)
        self.settings = PRESETS[preset](**{"coordinator": "native"} | settings)
        self.controller = tc.Controller(self.plant, self.settings)
        inlet = {"drop": 80.0, "lag": 600.0, "floor": 100.0}
        self.field = _core.Field(self.plant, np.full(loops, 245.0), 170.0, inlet, 0.0)
        soiling = 0.95 if preset == "recommended" else 1.0
        self._absorbing = soiling * efficiency * self.plant.mirror_area / self.plant.length
        self.steps = 0

    def dni(self, step):
        return 780 + 80 * np.sin(0.11 * step + np.arange(self.plant.loops))

    def measurement(self):
        return tc.Measurement(
            time=30.0 * self.steps,
            t_out=self.field.t_out,
            t_in=self.field.t_in,
            t_ambient=25.0,
            dni=self.dni(self.steps),
        )

    def apply(self, decision):
        sun = np.array([self.dni(self.steps), self.dni(self.steps + 1)])
        power = sun * self._absorbing * (1 - decision.defocus)
        self.field.advance(30.0, decision.flow, power, np.full(2, 25.0), np.full(2, 250.0))
        self.steps += 1
        return decision

    def run(self, steps, tamper=lambda measurement: None):
        decisions = []
        for _ in range(steps):
            measurement = self.measurement()
            tamper(measurement)
            decisions.append(self.apply(self.controller.step(measurement, 250.0)))
        return decisions
