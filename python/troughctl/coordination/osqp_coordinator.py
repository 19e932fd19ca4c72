"""ALADIN's coordination QP, solved by OSQP."""

import logging
from time import perf_counter

import numpy as np

from troughctl._checks import Floats
from troughctl._core import Agents
from troughctl.coordination.osqp_problem import Blocks, SparseQp
from troughctl.plant import Plant
from troughctl.settings import Settings

_LOG = logging.getLogger("troughctl")


class OsqpCoordinator:
    """Called by the core once an iteration. Returns whether it found a step."""

    def __init__(self, plant: Plant, settings: Settings, most_agents: int) -> None:
        self._limits = plant.t_min, plant.t_max
        self._penalty = settings.limit_weight
        self._least_flow = plant.flow_min / plant.flow_max
        self._most_agents = most_agents
        # Temperature limits triple the rows and seldom matter, so most steps do without them.
        self._plain = SparseQp(most_agents, settings.horizon, with_limits=False)
        self._limited = (
            SparseQp(most_agents, settings.horizon, with_limits=True) if self._penalty else None
        )
        self._duration = 5e-4 + 5e-6 * most_agents
        """Of the last QP, or a guess, s. OSQP is not begun if a deadline leaves less."""
        self.solves = 0
        self.rescues = 0
        """QPs that OSQP failed or had no time for, and the native solver finished."""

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
        blocks = self._read(agents)
        answer = None
        try:
            with np.errstate(all="ignore"):
                if not ((blocks.force > 0) & (blocks.force < self._penalty)).any():
                    answer = self._plain.solve(blocks, agents)
                if self._limited and (answer is None or not answer.respects_limits):
                    answer = self._limited.solve(blocks, agents)
        except Exception:
            # Whatever OSQP's trouble, the field still needs its flows.
            _LOG.exception("OSQP failed, so the native solver takes this QP")
            return False
        if answer is None or not np.isfinite(answer.step.sum() + answer.price.sum()):
            return False
        count = agents.count
        agents.write("answer", np.clip(blocks.plan + answer.step, self._least_flow, 1)[:count])
        agents.write("force", (blocks.side * answer.force)[:count])
        agents.price = answer.price
        return True

    def _read(self, agents: Agents) -> Blocks:
        def read(field: str) -> Floats:
            return agents.read(field, self._most_agents)

        t_min, t_max = self._limits
        outlets, plan = read("outlets"), read("plan")
        weight = read("weight")
        weight[agents.count :] = 0
        from_middle = outlets - (t_min + t_max) / 2
        return Blocks(
            weight=weight,
            plan=plan,
            guess=read("answer") - plan,
            lowest=self._least_flow - plan,
            highest=1 - plan,
            gradient=read("gradient"),
            hessian=read("hessian"),
            jacobian=read("jacobian"),
            side=np.copysign(1.0, from_middle),
            room=(t_max - t_min) / 2 - np.abs(from_middle),
            force=np.abs(read("force")),
            penalty=self._penalty,
        )
