"""Find parameters, their uncertainty, and those that the rows cannot determine.

Parameters are in units of a change that matters, and start at 0. The outlet is nearly linear in
them, so the costly replay is linearised a few times, and the rows are weighed on the linear model.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from troughctl._checks import Floats
from troughctl.study.fitting.days import Mask
from troughctl.study.fitting.errors import Errors

_NUDGE, _SETTLED = 1e-4, 2e-3
_ROUNDS, _REWEIGHINGS = 30, 15
# A change that matters must move the outlet by more than a good thermometer's error, K, in the
# twentieth of the rows where it shows most.
_FAINTEST, _TELLING_ROWS = 0.3, 0.05


@dataclass(frozen=True, eq=False)
class Problem:
    error: Callable[[Floats], Floats]
    """Simulated minus measured in each row, K."""
    least: Floats
    most: Floats
    errors: Errors
    blocks: NDArray[np.intp]
    """Each row's stretch of time. Errors in different ones are taken as independent."""


@dataclass(frozen=True, eq=False)
class Solution:
    values: Floats
    margins: Floats
    """Half of each 95 % interval. NaN for what was not determined, and so stays at 0."""
    errors: Errors
    settled: bool


@dataclass(frozen=True, eq=False)
class _Linear:
    """The errors near some values, and how far the free ones may move."""

    error: Floats
    slopes: Floats
    down: Floats
    up: Floats

    def step(self, errors: Errors) -> Floats:
        from scipy.optimize import lsq_linear

        weights = errors.weights
        # Reduced to a triangle first, as the rows are many and the parameters few.
        both = np.column_stack([self.slopes, -self.error]) * weights[:, None]
        triangle = np.asarray(np.linalg.qr(both, mode="r"))
        bounds = (self.down, self.up)
        return np.asarray(lsq_linear(triangle[:, :-1], triangle[:, -1], bounds, "bvls").x)

    def reweighed(self, errors: Errors) -> tuple[Floats, Errors]:
        step = self.step(errors)
        for _ in range(_REWEIGHINGS):
            errors = errors.given(self.error + self.slopes @ step)
            former, step = step, self.step(errors)
            if np.abs(step - former).max() < _SETTLED / 20:
                break
        return step, errors


def solve(problem: Problem) -> Solution:
    """Give up the least determined parameter, and start again, until all the rest are."""
    count = len(problem.least)
    free = np.ones(count, bool)
    values, margins = np.zeros(count), np.full(count, np.nan)
    while free.any():
        linear = _linearised(problem, values, free)
        weak = _hidden(linear.slopes)
        if not weak.any():
            found, linear, errors, settled = _descend(problem, linear, free)
            # Noise in the logged flow or sun looks like a transient, until inertia smooths it.
            weak = _hidden(linear.slopes * np.sqrt(1 - errors.defocused)[:, None])
            widths = _margins(linear, errors, problem.blocks)
            if not weak.any() and not (weak := widths > np.maximum(1, np.abs(found[free]))).any():
                margins[free] = widths
                return Solution(found, margins, errors, settled)
        free[np.flatnonzero(free)[weak][-1]] = False
    return Solution(values, margins, problem.errors, True)


def _linearised(problem: Problem, values: Floats, free: Mask) -> _Linear:
    error, slopes = problem.error(values), []
    for direction in np.eye(len(values))[free]:
        nudge = _NUDGE if (values + _NUDGE * direction <= problem.most).all() else -_NUDGE
        slopes.append((problem.error(values + nudge * direction) - error) / nudge)
    down, up = (problem.least - values)[free], (problem.most - values)[free]
    return _Linear(error, np.column_stack(slopes), down, up)


def _descend(problem: Problem, linear: _Linear, free: Mask) -> tuple[Floats, _Linear, Errors, bool]:
    values, errors = np.zeros(len(free)), problem.errors
    reach, last, near = 1.0, np.zeros(free.sum()), False
    for _ in range(_ROUNDS):
        # Far from the answer, what the linear model misses would pass for defocus.
        step, errors = linear.reweighed(errors) if near else (linear.step(errors), errors)
        size = float(np.abs(step).max())
        if step @ last < 0:
            reach = min(reach, max(float(np.abs(last).max()), _SETTLED)) / 2
        last = step * min(1, reach / max(size, 1e-300))
        values[free] += last
        values = np.clip(values, problem.least, problem.most)
        if near and min(size, reach) < _SETTLED:
            return values, linear, errors, True
        if not near and min(size, reach) < 0.1:
            reach, last, near = 1.0, 0 * last, True
        linear = _linearised(problem, values, free)
    return values, linear, errors, False


def _hidden(slopes: Floats) -> Mask:
    """Whether each parameter's effect is too faint, beyond what those before it can mimic."""
    hidden = np.zeros(slopes.shape[1], bool)
    for k, slope in enumerate(slopes.T):
        others = slopes[:, :k][:, ~hidden[:k]]
        own = (
            slope - others @ np.linalg.lstsq(others, slope, rcond=None)[0] if others.size else slope
        )
        largest = np.sort(own**2)[-max(int(_TELLING_ROWS * len(own)), 1) :]
        hidden[k] = not np.sqrt(largest.mean()) >= _FAINTEST
    return hidden


def _margins(linear: _Linear, errors: Errors, blocks: NDArray[np.intp]) -> Floats:
    """By the jackknife: leave out each block in turn, and see how far the answer moves."""
    from scipy.special import stdtrit

    steps = []
    # Past the bounds too, or a value that rests on one would seem certain.
    room = np.full_like(linear.up, 1e3)
    for block in np.unique(blocks):
        kept = blocks != block
        part = _Linear(linear.error[kept], linear.slopes[kept], -room, room)
        steps.append(part.reweighed(errors.of(kept))[0])
    count = len(steps)
    return np.asarray(stdtrit(count - 1, 0.975) * np.sqrt((count - 1) * np.var(steps, axis=0)))
