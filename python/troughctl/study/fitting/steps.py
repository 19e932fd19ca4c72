"""Cut the time between a log's rows into steps, and give each signal a value in each step."""

import numpy as np
from numpy.typing import NDArray

from troughctl._checks import Floats
from troughctl.study.fitting.days import Mask
from troughctl.study.fitting.log import Log

MAX_STEPS = 3_000_000
_SHORTEST, _LONGEST = 15.0, 120.0  # s
_BRIDGED = 60.0  # s, or one missing row if that is longer


class Steps:
    """Each usable row has an interval: that of its mean, or else the time since the row before."""

    def __init__(self, log: Log, usable: Mask) -> None:
        self._log, self.rows = log, np.flatnonzero(usable)
        time, spacing = log.time[usable], log.spacing
        gaps = np.diff(time, prepend=-np.inf)
        self.fresh: Mask = gaps > max(_BRIDGED, 2.5 * spacing)
        """For each usable row, whether it follows a gap too long to bridge."""
        since = np.where(self.fresh, spacing, gaps)
        if log.means:
            starts, self._spans = time - since / 2, (since + np.append(since[1:], spacing)) / 2
        else:
            starts, self._spans = time - since, since
        self._counts = np.ceil(self._spans / np.clip(spacing / 10, _SHORTEST, _LONGEST)).astype(int)
        if self._counts.sum() > MAX_STEPS:
            raise ValueError(f"it is over the limit of {MAX_STEPS:,} steps: keep fewer days")
        self.first: NDArray[np.intp] = np.cumsum(self._counts) - self._counts
        """Each usable row's first step."""
        self.duration: Floats = np.repeat(self._spans / self._counts, self._counts)
        within = np.arange(len(self.duration)) - np.repeat(self.first, self._counts)
        self.time: Floats = np.repeat(starts, self._counts) + (within + 0.5) * self.duration
        """Of each step's middle."""

    def spread(self, values: Floats, signal: str = "") -> Floats:
        """A signal in each step. Means keep their value over their interval, as held ones do."""
        if signal in self._log.held:
            return np.repeat(values[self.rows], self._counts)
        if not self._log.means:
            return np.interp(self.time, self._log.time[self.rows], values[self.rows])
        from scipy.interpolate import PchipInterpolator

        # The slope of a monotone curve through the running total: smooth, and never below zero.
        totals = np.cumsum(np.append(0, values[self.rows] * self._spans))
        curve = PchipInterpolator(np.cumsum(np.append(0, self._spans)), totals)
        return np.asarray(np.diff(curve(np.cumsum(np.append(0, self.duration)))) / self.duration)

    def mean(self, values: Floats) -> Floats:
        """Over each usable row's steps."""
        return np.asarray(np.add.reduceat(values, self.first) / self._counts)

    def as_logged(self, before: Floats, after: Floats) -> Floats:
        """What the logger would write in each usable row, of a value at the ends of the steps."""
        if self._log.means:
            return self.mean((before + after) / 2)
        return np.asarray(after[self.first + self._counts - 1])
