"""One step of the live service, in plain numbers."""

from dataclasses import dataclass
from datetime import datetime
from math import nan

import numpy as np

from troughctl._checks import Floats
from troughctl.decision import Status
from troughctl.operation import Mode
from troughctl.weather.quality import AMBIENT, DNI, Signal

OIL = Signal("oil", -50, 700, "°C")
_POSSIBLE = {"dni": DNI, "t_ambient": AMBIENT} | dict.fromkeys(
    ("t_out", "t_in", "t_header", "t_hottest"), OIL
)


@dataclass(frozen=True, kw_only=True, eq=False)
class Step:
    """NaN stands for whatever was not read, or not trusted."""

    at: datetime
    mode: Mode
    status: Status
    writing: bool
    alarms: tuple[str, ...]
    field: dict[str, float]
    """By the keys of `columns.OF_FIELD`."""
    loops: dict[str, Floats]
    """By the keys of `columns.OF_LOOP`. Flow and defocus are those since the step before."""

    @property
    def dni(self) -> Floats:
        """Each loop's, or else the field's."""
        return np.where(np.isnan(self.loops["dni"]), self.field["dni"], self.loops["dni"])

    def served(self, signal: str) -> Floats:
        """Each loop's, with NaN for those that are shut."""
        return np.where(self.loops["in_service"] == 0, nan, self.loops[signal])

    def blank_impossible(self) -> int:
        """Turn readings that cannot be true, such as -9999 °C, to NaN, and count them."""
        count = 0
        for name, signal in _POSSIBLE.items():
            if name in self.loops:
                read, self.loops[name] = self.loops[name], possible(self.loops[name], signal)
                count += int(np.isnan(self.loops[name]).sum() - np.isnan(read).sum())
            if (value := self.field.get(name, nan)) < signal.low or value > signal.high:
                self.field[name], count = nan, count + 1
        return count

    def mixed_outlet(self) -> float:
        """Of the loops whose outlet and flow are both known."""
        return known_mean(self.served("t_out"), self.loops["flow"])


def possible(values: Floats, signal: Signal = OIL) -> Floats:
    """With NaN for what no working sensor gives."""
    return np.where(signal.plausible(values), values, nan)


def known_mean(values: Floats, weights: Floats | float = 1.0) -> float:
    """Of the values that are known and have weight. NaN if there are none."""
    weights = np.broadcast_to(weights, values.shape)
    counted = ~np.isnan(values) & (weights > 0)
    return float(np.average(values[counted], weights=weights[counted])) if counted.any() else nan
