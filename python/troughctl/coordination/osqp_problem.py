"""The coordination QP in OSQP's forms: whole, or condensed to the pump's prices.

Each agent j chooses a step d from its plan, to minimise the sum of

    weight_j (gradient'd + d'Hd / 2 + penalty × sum max(side J d - room, 0))

within its flow bounds, while the agents and the sink together take the pump's whole budget. The
sink costs nothing and cannot be negative, so it is the slack of the pump's rows.
"""

from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from troughctl._core import Agents, PriceQp, ScaledQp
from troughctl.coordination.osqp_solver import Solver

_WHOLE_CONTRASTS = (3e3, 100.0, 100.0, 100.0)
# An attempt costs little here, and a change of contrast ends a cycle of active sets.
_PRICE_CONTRASTS = (1e3, 1e3, 1e4, 100.0, 1e4, 10.0, 1e3, 1e4)


def _hessian_pattern(blocks: int, horizon: int, width: int) -> sparse.csc_matrix:
    lower, upper = _triangles(blocks, horizon)
    identity = np.where(lower == upper, 1.0, 1e-3)
    return sparse.csc_matrix((identity, (upper, lower)), shape=(width, width))


def _triangles(blocks: int, horizon: int) -> NDArray[np.intp]:
    """Rows and columns of the lower triangle of each block on a diagonal."""
    first = horizon * np.arange(blocks)[:, None]
    return np.array([(first + index).ravel() for index in np.tril_indices(horizon)])


class SparseQp:
    """Columns are the steps, then any slacks. Rows are the pump's, the bounds, then any limits."""

    def __init__(self, agents: int, horizon: int, with_limits: bool) -> None:
        size = agents * horizon
        steps = np.arange(size)
        rows, columns = [steps % horizon, horizon + steps], [steps, steps]
        if with_limits:
            lower, upper = _triangles(agents, horizon)
            limits = horizon + 2 * size
            rows += [horizon + size + steps, limits + steps, limits + lower]
            columns += [size + steps, size + steps, upper]
        entry_rows, entry_columns = np.concatenate(rows), np.concatenate(columns)
        order = np.lexsort((entry_rows, entry_columns))
        places, matrix_rows = np.array([np.argsort(order), entry_rows[order]], np.int32)
        self._qp = ScaledQp(agents, horizon, with_limits, places, matrix_rows)
        a = sparse.csc_matrix((np.ones(entry_rows.size), (entry_rows, entry_columns)))
        hessian = _hessian_pattern(agents, horizon, a.shape[1])
        self._solver = Solver(self._qp, hessian, a, _WHOLE_CONTRASTS)

    def solve(self, agents: Agents) -> bool:
        """Gives the agents their steps and the price. False leaves them as they were."""
        qp = self._qp
        return qp.pose(agents) and self._solver.iterate(agents) and qp.hand_back(agents)


class CondensedQp:
    """Each agent solves its own block at a price, and tells how its flows fall with that price.

    That leaves OSQP a QP with one column for each move. It is exact while no agent's working set
    changes, so the core searches along OSQP's step and asks again, until the pump is balanced.
    """

    def __init__(self, horizon: int) -> None:
        self._qp = PriceQp(horizon)
        rows = sparse.identity(horizon, format="csc")
        self._solver = Solver(
            self._qp, _hessian_pattern(1, horizon, horizon), rows, _PRICE_CONTRASTS
        )

    def solve(self, agents: Agents) -> bool:
        """Gives the agents their steps and the price. False if OSQP needed help with any price."""
        return self._qp.coordinate(agents, partial(self._solver.iterate, agents))
