"""OSQP on one pattern of QP: set up once, then updated.

OSQP has one step size for all inequalities. Scaling each row by whether it looks active gives it
in effect one for each, and cuts hundreds of its iterations to a few.
"""

import numpy as np
import osqp
from scipy import sparse

from troughctl._core import Agents, ScaledRows
from troughctl.coordination import osqp_signals

# In words, because OSQP before 1.0.3 has no enum of statuses.
_USABLE = ("solved", "solved inaccurate", "maximum iterations reached")
# OSQP 1.0 has no such setting in Python.
_NO_GAP_CHECK = {} if osqp.__version__.startswith("1.0.") else {"check_dualgap": False}


class Solver:
    """`contrasts` is how far active rows are scaled up and the others down, in each attempt."""

    def __init__(
        self,
        qp: ScaledRows,
        hessian: sparse.csc_matrix,
        matrix: sparse.csc_matrix,
        contrasts: tuple[float, ...],
    ) -> None:
        height, width = matrix.shape
        wrapper = osqp.OSQP(algebra="builtin")
        wrapper.setup(
            hessian,
            np.zeros(width),
            matrix,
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
            eps_abs=1e-9,
            eps_rel=1e-13,
            eps_prim_inf=1e-15,
            eps_dual_inf=1e-15,
            max_iter=6,
            **_NO_GAP_CHECK,
        )
        # The wrapper's bookkeeping takes longer than a small solve, so its compiled solver is
        # called directly. That reads the wrapper's settings, which must stay alive.
        self._wrapper, self._compiled = wrapper, wrapper._solver
        self._qp, self._contrasts = qp, contrasts

    def iterate(self, agents: Agents) -> bool:
        """Whether OSQP reached its tolerance on what the arrays now hold."""
        solver, qp = self._compiled, self._qp
        for contrast in self._contrasts:
            left = agents.time_left
            qp.scale_rows(contrast)
            solver.update_data_vec(qp.q, qp.low, qp.high)
            solver.update_data_mat(qp.hessian, None, qp.matrix, None)
            solver.warm_start(qp.x, qp.y)
            status = osqp_signals.solve(solver)
            if status not in _USABLE:
                return False
            solution = solver.solution
            qp.take(solution.x, solution.y)
            if status == "solved":
                return True
            if agents.time_left < 0.8 * left:  # what follows a failure needs its time too
                return False
        return False
