"""ALADIN's coordination QP, solved by OSQP."""

import logging
from time import perf_counter

from troughctl._core import Agents
from troughctl.coordination.osqp_problem import CondensedQp, SparseQp
from troughctl.coordination.osqp_signals import Interrupted, pass_on_interrupt
from troughctl.settings import Settings

_LOG = logging.getLogger("troughctl")
# Entries of the Hessian. Beyond this, factoring the whole QP costs tens of milliseconds.
_LARGEST_WHOLE = 100_000


class OsqpCoordinator:
    """Called by the core once an iteration. Returns whether it found a step."""

    def __init__(self, settings: Settings, most_agents: int) -> None:
        horizon = settings.horizon
        self._whole: list[SparseQp] = []
        if most_agents * horizon * (horizon + 1) // 2 <= _LARGEST_WHOLE:
            # Temperature limits triple the rows and seldom matter, so most steps do without them.
            self._whole.append(SparseQp(most_agents, horizon, with_limits=False))
            if settings.limit_weight:
                self._whole.append(SparseQp(most_agents, horizon, with_limits=True))
        self._condensed = CondensedQp(horizon)
        # The paper's preset mostly converges with no QP while flow is free. A tube needs one.
        self._skips_free_flow = settings.prediction == "plant"
        self._condenses = False
        """For the rest of this step: a whole QP was too hard, or the pump couples nothing."""
        self._duration = 5e-4 + 5e-6 * most_agents
        """Of the last QP, or a guess, s. OSQP is not begun if a deadline leaves less."""
        self.solves = 0
        self.whole_solves = 0
        self.rescues = 0
        """QPs that OSQP failed, broke off or had no time for, and the native solver finished."""

    def __call__(self, agents: Agents, opening: bool = True) -> bool:
        """`opening` is whether this is the step's first QP."""
        self.solves += 1
        if opening:
            self._condenses = self._skips_free_flow and not agents.price.any()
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
            for form in () if self._condenses else self._whole:
                if form.solve(agents):
                    self.whole_solves += 1
                    return True
            self._condenses = True
            return self._condensed.solve(agents)
        except Interrupted:
            pass_on_interrupt()
            return False
        except Exception:
            # Whatever OSQP's trouble, the field still needs its flows.
            _LOG.exception("OSQP failed, so the native solver takes this QP")
            return False
