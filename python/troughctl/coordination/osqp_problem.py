"""The coordination QP in OSQP's form: set up once, then updated.

Each agent j chooses a step d from its plan, to minimise the sum of

    weight_j (gradient'd + d'Hd / 2 + penalty × sum max(side J d - room, 0))

within its flow bounds, while the agents and the sink together take the pump's whole budget. The
sink costs nothing and cannot be negative, so it is the slack of the pump's rows.

OSQP has one step size for all inequalities. Scaling each row by whether it looks active gives it
in effect one for each, and cuts hundreds of its iterations to a few.
"""

from dataclasses import dataclass

import numpy as np
import osqp
from numpy.typing import NDArray
from scipy import sparse

from troughctl._checks import Floats
from troughctl._core import Agents

# How far active rows are scaled up and the others down, and OSQP's iterations, for each attempt.
_ATTEMPTS = ((300.0, 4),) + ((100.0, 8),) * 3 + ((10.0, 25), (3.0, 50), (30.0, 25)) * 6
_USABLE = (
    osqp.SolverStatus.OSQP_SOLVED,
    osqp.SolverStatus.OSQP_SOLVED_INACCURATE,
    osqp.SolverStatus.OSQP_MAX_ITER_REACHED,
)
_ON_BOUND = 1e-10
_TOLERANCE = 1e-9


@dataclass(slots=True)
class Blocks:
    """One row per agent. Triangles are packed by rows, and `side` is 1 at the upper limit."""

    weight: Floats
    plan: Floats
    guess: Floats
    lowest: Floats
    highest: Floats
    gradient: Floats
    hessian: Floats
    jacobian: Floats
    side: Floats
    room: Floats
    force: Floats
    penalty: float


@dataclass(slots=True)
class Answer:
    step: Floats
    force: Floats
    price: Floats
    respects_limits: bool
    """No outlet has crossed a limit that the QP left out."""


@dataclass(slots=True)
class _Scaled:
    """A QP whose Hessian has a unit diagonal and whose rows have about unit length."""

    q: Floats
    entries: Floats
    low: Floats
    high: Floats
    x: Floats
    y: Floats


class SparseQp:
    """Columns are the steps, then any slacks. Rows are the pump's, the bounds, then any limits."""

    def __init__(self, agents: int, horizon: int, with_limits: bool) -> None:
        self._with_limits = with_limits
        self._row, self._column = np.tril_indices(horizon)
        self._diagonal = np.flatnonzero(self._row == self._column)
        self._sum_rows = np.eye(horizon)[self._row]
        self._sum_columns = np.eye(horizon)[self._column]
        self._steps = size = agents * horizon
        steps = np.arange(size)
        first = steps[::horizon, None]
        lower, upper = (first + self._row).ravel(), (first + self._column).ravel()
        rows, columns = [steps % horizon, horizon + steps], [steps, steps]
        if with_limits:
            limits = horizon + 2 * size
            rows += [horizon + size + steps, limits + steps, limits + lower]
            columns += [size + steps, size + steps, upper]
        entry_rows, entry_columns = np.concatenate(rows), np.concatenate(columns)
        self._order = np.lexsort((entry_rows, entry_columns))
        self._entry_rows = entry_rows[self._order]
        a = sparse.csc_matrix((np.ones(entry_rows.size), (entry_rows, entry_columns)))
        height, width = a.shape
        identity = np.where(lower == upper, 1.0, 1e-3)
        self._solver = osqp.OSQP(algebra="builtin")
        self._solver.setup(
            sparse.csc_matrix((identity, (upper, lower)), shape=(width, width)),
            np.zeros(width),
            a,
            -np.ones(height),
            np.ones(height),
            verbose=False,
            scaling=0,
            rho=1.0,
            alpha=1.0,
            sigma=1e-8,
            adaptive_rho=False,
            rho_is_vec=False,
            check_termination=1,
            check_dualgap=False,
            eps_abs=_TOLERANCE,
            eps_rel=1e-13,
            eps_prim_inf=1e-15,
            eps_dual_inf=1e-15,
            max_iter=_ATTEMPTS[0][1],
        )
        self._effort = _ATTEMPTS[0][1], _TOLERANCE

    def solve(self, b: Blocks, agents: Agents) -> Answer | None:
        """None if OSQP did not reach its tolerance."""
        shape, size, horizon = b.plan.shape, b.plan.size, b.plan.shape[1]
        price = agents.price
        jacobian = b.jacobian * b.side[:, self._row]
        limit_pull = (jacobian * b.force[:, self._row]) @ self._sum_columns

        # An agent without weight stays, uncoupled, to keep the pattern.
        weight = np.maximum(b.weight, 1)
        unit = 1 / np.sqrt(weight * b.hessian[:, self._diagonal])
        hessian = weight * b.hessian * unit[:, self._row] * unit[:, self._column]
        coupling = b.weight * unit
        pump_unit = np.sqrt(np.einsum("jm,jm->m", coupling, coupling))
        cost_unit = weight * unit

        on_bound = (b.guess <= b.lowest + _ON_BOUND) | (b.guess >= b.highest - _ON_BOUND)
        bound_force = np.zeros(shape)
        if on_bound.any():
            bound_force -= on_bound * cost_unit * (b.gradient + limit_pull + price)
        spare = agents.budget - b.weight[:, 0] @ b.plan
        unused = spare - b.weight[:, 0] @ b.guess
        binding = (price > 0) | (unused < 0)
        # OSQP would only creep toward a row that is scaled as active, so it starts on the pump's.
        movable = coupling * ~on_bound * (not self._with_limits)
        start = b.guess / unit + movable * (binding * unused / ((movable**2).sum(axis=0) + 1e-300))
        q = [cost_unit * (b.gradient if self._with_limits else b.gradient + limit_pull)]
        entries = [coupling / pump_unit, np.ones(size)]
        low = [np.full(horizon, -np.inf), b.lowest / unit]
        high = [spare / pump_unit, b.highest / unit]
        x, y, active = [start], [price * pump_unit, bound_force], [binding, on_bound]
        if self._with_limits:
            normal = jacobian * unit[:, self._column]
            kelvin = np.sqrt((normal * normal) @ self._sum_rows) + 1e-3
            slack = np.maximum(self._rise(jacobian, b.guess) - b.room, 0)
            force_unit = weight * kelvin
            q += [b.penalty * force_unit]
            entries += [np.ones(size), -np.ones(size), normal / kelvin[:, self._row]]
            low += [np.zeros(size), np.full(size, -np.inf)]
            high += [np.full(size, np.inf), b.room / kelvin]
            x += [slack / kelvin]
            y += [(b.force - b.penalty) * force_unit, b.force * force_unit]
            active += [b.force < b.penalty, b.force > 0]
        qp = _Scaled(*(np.concatenate(parts, axis=None) for parts in (q, entries, low, high, x, y)))
        if not self._iterate(qp, hessian.ravel(), np.concatenate(active, axis=None), agents):
            return None

        step = qp.x[:size].reshape(shape) * unit
        new_price = np.where(qp.y[:horizon] > 1e-12, qp.y[:horizon] / pump_unit, 0)
        if self._with_limits:
            within, pressed = np.abs(qp.y[-2 * size :].reshape(2, *shape)) / force_unit
            force = np.where(within > 1e-9, np.minimum(pressed, b.penalty), b.penalty)
            return Answer(step, np.where(force > 1e-9, force, 0), new_price, True)
        crossed = (self._rise(jacobian, step) > b.room) != (b.force > 0)
        return Answer(step, b.force, new_price, not (crossed & (b.weight > 0)).any())

    def _rise(self, jacobian: Floats, step: Floats) -> Floats:
        return (jacobian * step[:, self._column]) @ self._sum_rows

    def _iterate(
        self, qp: _Scaled, hessian: Floats, active: NDArray[np.bool_], agents: Agents
    ) -> bool:
        """Moves `qp.x` and `qp.y` to the solution, if OSQP finds it."""
        solver, entries = self._solver, qp.entries[self._order]
        if not np.isfinite(hessian.sum() + entries.sum() + qp.q.sum()):
            return False
        for attempt, (contrast, iterations) in enumerate(_ATTEMPTS):
            left = agents.time_left
            # A hard QP comes far from ALADIN's solution, where a long step need not be exact.
            tolerance = _TOLERANCE
            if attempt > 1:
                tolerance += 1e-5 * np.abs(qp.x[: self._steps]).max()
            if (iterations, tolerance) != self._effort:
                solver.update_settings(max_iter=iterations, eps_abs=tolerance)
                self._effort = iterations, tolerance
            scale = np.where(active, contrast, 1 / contrast)
            solver.update(
                q=qp.q,
                l=scale * qp.low,
                u=scale * qp.high,
                Px=hessian,
                Ax=entries * scale[self._entry_rows],
            )
            solver.warm_start(x=qp.x, y=qp.y / scale)
            result = solver.solve(raise_error=False)
            status = result.info.status_val
            if status == osqp.SolverStatus.OSQP_SIGINT:
                raise KeyboardInterrupt
            if status not in _USABLE:
                return False
            qp.x, qp.y = result.x, result.y * scale
            if status == osqp.SolverStatus.OSQP_SOLVED:
                return True
            if agents.time_left < 0.8 * left:  # the next attempt may take four times as long
                return False
            active = np.abs(qp.y) > 1e-13
        return False
