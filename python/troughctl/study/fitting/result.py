"""What a fit found."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from troughctl._checks import Floats
from troughctl.plant import Plant
from troughctl.study.fitting.days import Days, Mask


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """One parameter."""

    given: float
    value: float
    """`given`, if the log cannot determine it."""
    margin: float | None
    """Half the width of the 95 % interval. None if the log cannot determine it."""
    unit: str


@dataclass(frozen=True, kw_only=True, eq=False)
class Fit:
    """Arrays have a value for each row of the log."""

    name: str
    plant: Plant
    estimates: dict[str, Estimate]
    start: datetime | None
    time: Floats
    """s since `start`, or since the first midnight of a log without dates."""
    measured: Floats
    """The outlet, °C."""
    simulated: Floats
    """That of the fitted plant. NaN where it could not be driven."""
    unfitted: Floats
    """That of the plant as it was given."""
    scored: Mask
    """Rows that count in a fit or in an error."""
    held_out: Mask
    sunny: Mask
    """Rows whose oil has been in the sun."""
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    _days: Days
    _signals: dict[str, Floats]
    _by_mass: bool

    def rms(self, rows: Mask, *, fitted: bool = True) -> float:
        """The outlet's error over those of `rows` that are scored, K. NaN if there are none."""
        error = ((self.simulated if fitted else self.unfitted) - self.measured)[rows & self.scored]
        return float(np.sqrt(np.mean(error**2))) if error.size else np.nan
