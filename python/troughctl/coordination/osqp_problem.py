"""The coordination QP in OSQP's form: set up once, then updated.

Each agent j chooses a step d from its plan, to minimise the sum of

    weight_j (gradient'd + d'Hd / 2 + penalty × sum max(side J d - room, 0))

within its flow bounds, while the agents and the sink together take the pump's whole budget. The
sink costs nothing and cannot be negative, so it is the slack of the pump's rows.

OSQP has one step size for all inequalities. Scaling each row by whether it looks active gives it
in effect one for each, and cuts hundreds of its iterations to a few.
"""

import numpy as np
import osqp
from scipy import sparse

from troughctl._core import Agents, ScaledQp
from troughctl.coordination import osqp_signals

# How far active rows are scaled up and the others down, and OSQP's iterations, for each attempt.
_ATTEMPTS = ((300.0, 4),) + ((100.0, 8),) * 3 + ((10.0, 25), (3.0, 50), (30.0, 25)) * 6
# In words, because OSQP before 1.0.3 has no enum of statuses.
_USABLE = ("solved", "solved inaccurate", "maximum iterations reached")
_TOLERANCE = 1e-9
# OSQP 1.0 has no such setting in Python.
_NO_GAP_CHECK = {} if osqp.__version__.startswith("1.0.") else {"check_dualgap": False}


class SparseQp:
    """Columns are the steps, then any slacks. Rows are the pump's, the bounds, then any limits."""

    def __init__(self, agents: int, horizon: int, with_limits: bool) -> None:
        row, column = np.tril_indices(horizon)
        self._steps = size = agents * horizon
        steps = np.arange(size)
        first = steps[::horizon, None]
        lower, upper = (first + row).ravel(), (first + column).ravel()
        rows, columns = [steps % horizon, horizon + steps], [steps, steps]
        if with_limits:
            limits = horizon + 2 * size
            rows += [horizon + size + steps, limits + steps, limits + lower]
            columns += [size + steps, size + steps, upper]
        entry_rows, entry_columns = np.concatenate(rows), np.concatenate(columns)
        order = np.lexsort((entry_rows, entry_columns))
        places, matrix_rows = np.array([np.argsort(order), entry_rows[order]], np.int32)
        self._qp = ScaledQp(agents, horizon, with_limits, places, matrix_rows)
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
            eps_abs=_TOLERANCE,
            eps_rel=1e-13,
            eps_prim_inf=1e-15,
            eps_dual_inf=1e-15,
            max_iter=_ATTEMPTS[0][1],
            **_NO_GAP_CHECK,
        )
        self._effort = _ATTEMPTS[0][1], _TOLERANCE

    def solve(self, agents: Agents) -> bool:
        """Gives the agents their steps and the price. False leaves them as they were."""
        return self._qp.pose(agents) and self._iterate(agents) and self._qp.hand_back(agents)

    def _iterate(self, agents: Agents) -> bool:
        """Whether OSQP reached its tolerance."""
        solver, qp = self._solver, self._qp
        for attempt, (contrast, iterations) in enumerate(_ATTEMPTS):
            left = agents.time_left
            # A hard QP comes far from ALADIN's solution, where a long step need not be exact.
            tolerance = _TOLERANCE
            if attempt > 1:
                tolerance += 1e-5 * np.abs(qp.x[: self._steps]).max()
            if (iterations, tolerance) != self._effort:
                solver.update_settings(max_iter=iterations, eps_abs=tolerance)
                self._effort = iterations, tolerance
            qp.scale_rows(contrast)
            solver.update(q=qp.q, l=qp.low, u=qp.high, Px=qp.hessian, Ax=qp.matrix)
            solver.warm_start(x=qp.x, y=qp.y)
            result = osqp_signals.solve(solver)
            status = result.info.status
            if status not in _USABLE:
                return False
            qp.take(result.x, result.y)
            if status == "solved":
                return True
            if agents.time_left < 0.8 * left:  # the next attempt may take four times as long
                return False
        return False
