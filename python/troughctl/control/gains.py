"""The PI's default tuning, as `python -m bench tuning` finds it."""

from functools import lru_cache

import numpy as np

from troughctl.plant import Plant

PERIODS = (30.0, 60.0, 120.0, 300.0)
# Gain, integral time and defocus band at each of those periods.
_TUNED = {
    "lumped": ((5.5, 135, 15), (3.2, 430, 15), (1.17, 800, 15), (0.1, 350, 15)),
    "short tube": ((13.8, 625, 15), (7.4, 1300, 15), (1.8, 1240, 15), (0.35, 590, 15)),
    "long tube": ((29, 2400, 2), (13, 2400, 2), (2.75, 1400, 3.3), (0.45, 920, 8)),
}
_LONG_PASSAGE = 100.0  # s at the most flow: ACUREX takes 36, a commercial loop about 270


def kind_of(plant: Plant) -> str:
    """Which of the built-in plants it is most like."""
    if plant.tube is None:
        return "lumped"
    passage = plant.flow_area * plant.length / plant.flow_max
    return "long tube" if passage > _LONG_PASSAGE else "short tube"


@lru_cache(maxsize=16)
def tuned(kind: str, period: float) -> dict[str, float]:
    """Beyond the longest period a loop settles between steps, so the same tuning serves."""
    logs = (np.interp(np.log(period), np.log(PERIODS), each) for each in np.log(_TUNED[kind]).T)
    names = "gain", "integral_time", "defocus_band"
    return {name: round(float(np.exp(log)), 9) for name, log in zip(names, logs, strict=True)}
