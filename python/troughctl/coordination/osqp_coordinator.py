"""ALADIN's coordination QP, solved by OSQP."""

import logging
from time import perf_counter

from troughctl._core import Agents
from troughctl.coordination.osqp_problem import SparseQp
from troughctl.coordination.osqp_signals import Interrupted, pass_on_interrupt
from troughctl.settings import Settings

_LOG = logging.getLogger("troughctl")


class OsqpCoordinator:
    """Called by the core once an iteration. Returns whether it found a step."""

    def __init__(self, settings: Settings, most_agents: int) -> None:
        # Temperature limits triple the rows and seldom matter, so most steps do without them.
        self._forms = [SparseQp(most_agents, settings.horizon, with_limits=False)]
        if settings.limit_weight:
            self._forms.append(SparseQp(most_agents, settings.horizon, with_limits=True))
        self._duration = 5e-4 + 5e-6 * most_agents
        """Of the last QP, or a guess, s. OSQP is not begun if a deadline leaves less."""
        self.solves = 0
        self.rescues = 0
        """QPs that OSQP failed, broke off or had no time for, and the native solver finished."""

    def __call__(self, agents: Agents) -> bool:
        self.solves += 1
        if agents.time_left < 2 * self._duration:
            self._duration *= 0.99
        else:
            began = perf_counter()
            solved = self._solve(agents)
            self._duration = max(perf_counter() - began, 0.9 * self._duration)
            if solved:
                return True
        self.rescues += 1
        agents.coordinate_natively()
        return True

    def _solve(self, agents: Agents) -> bool:
        try:
            return any(form.solve(agents) for form in self._forms)
        except Interrupted:
            pass_on_interrupt()
            return False
        except Exception:
            # Whatever OSQP's trouble, the field still needs its flows.
            _LOG.exception("OSQP failed, so the native solver takes this QP")
            return False
