"""Where the valves truly stand. The core moves them by the same law, but does not tell."""

import numpy as np

from troughctl._checks import Floats
from troughctl.plant import Plant


def moved(before: Floats, command: Floats, duration: float, plant: Plant, lag: float) -> Floats:
    """Their flows after `duration`: a first-order lag, no faster than the stroke allows."""
    gap, left = np.abs(before - command), np.full_like(before, duration)
    if plant.valve_stroke:
        speed = plant.flow_max / plant.valve_stroke
        stroking = np.clip(gap / speed - lag, 0, duration)
        gap, left = gap - speed * stroking, left - stroking
    gap *= np.exp(-left / lag) if lag else left <= 0
    return np.asarray(command + np.copysign(gap, before - command))
