"""Agents in other processes: what is sent to them, and what becomes of a group that is silent."""

from concurrent.futures import Future, wait
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Protocol

import numpy as np

from troughctl import _core
from troughctl._checks import Floats
from troughctl.plant import Plant
from troughctl.settings import Settings

_INPUTS = ("weight", "last_flow", "power", "state", "answer", "force")
_OF_LOOPS = ("weight", "power", "state", "subfield", "flow_doubt")
_COORDINATED = ("answer", "force")
_MODELS = (
    *("answer", "force", "model_force", "shift", "plan", "outlets", "agreed"),
    *("gradient", "jacobian", "hessian", "factors"),
)
_PLANS = ("agreed", "force")


@dataclass(frozen=True, slots=True)
class Message:
    request: Floats
    rows: dict[str, Floats]
    wanted: tuple[str, ...]
    problem: bytes = b""
    """Only in a step's first message."""
    loops: dict[str, Floats] = field(default_factory=dict)
    """Likewise, of subfields: the rows of every loop from their first to their last."""


@dataclass(frozen=True, slots=True)
class Reply:
    sums: Floats
    rows: dict[str, Floats]


def _loops_of(subfields: Floats) -> slice:
    """From rows of number, share, first loop and end."""
    return slice(int(subfields[:, 2].min()), int(subfields[:, 3].max()))


class Group:
    """The agents on one worker, which keeps their iterates through a step."""

    def __init__(self, plant: Plant, settings: Settings) -> None:
        self._agents = _core.Stepper(plant, settings, 0, None, None).agents

    def answer(self, message: Message) -> Reply:
        agents = self._agents
        if message.problem:
            agents.become(message.problem, len(message.rows["weight"]))
        for name, rows in message.rows.items():
            agents.write(name, rows)
        if message.loops and (loops := agents.loops):
            span = _loops_of(message.rows["subfield"])
            for name, rows in message.loops.items():
                table = loops.read(name)
                table[span] = rows
                loops.write(name, table)
        sums = agents.answer(message.request)
        return Reply(sums, {name: agents.read(name) for name in message.wanted})


class Workers(Protocol):
    """Places that each hold a `Group`."""

    def muster(self) -> list[bool]:
        """Before each solve: whether each place can be asked. Their number may change."""

    def send(self, place: int, message: Message) -> Future[Reply]: ...


def _time_to_answer(settings: Settings, time_left: float) -> float:
    """Half of the solver's time, so that the others can share the pump without a silent group.

    A solve's last rounds come when that time is nearly spent. They draw on the margin that the core
    keeps before the deadline, or sound workers would be taken for lost.
    """
    grace = 0.1 * (settings.deadline or 0)
    return max(min(time_left, settings.period) / 2, min(grace, grace + time_left), 0)


class RemoteAgents:
    """Called by the core whenever the agents have a request to answer.

    Plain ALADIN brings the agents' models home for its QP. The other methods leave them with the
    agents, and exchange only sums until the plans are collected.
    """

    def __init__(self, workers: Workers, plant: Plant, settings: Settings) -> None:
        self._inputs = _INPUTS + ("reach",) * (plant.valve_stroke > 0)
        self._inputs += ("subfield",) * (plant.subfields is not None)
        self._workers, self._settings = workers, settings
        self._brings_models = settings.method == "aladin"
        self._spans: dict[int, slice] = {}
        """The agents at each place, in the solve under way."""
        self.rounds = self.numbers = 0
        """Exchanged so far."""

    def __call__(self, agents: _core.Agents) -> bool:
        task, opening = agents.task, not self._spans
        if task == "respond" and self._brings_models:
            agents.work(0, agents.chunks)
            return True
        if task == "collect":
            try:
                return opening or self._brings_models or self._exchange(agents, (), _PLANS)
            finally:
                self._spans = {}
        if opening and not self._assign(agents):
            return False
        if self._brings_models:
            return self._exchange(agents, self._inputs if opening else _COORDINATED, _MODELS)
        return self._exchange(agents, self._inputs if opening else (), ())

    def _assign(self, agents: _core.Agents) -> bool:
        """Equal runs of agents, so that new clusters find their worker by their number."""
        ready, weight = self._workers.muster(), agents.read("weight")
        edges = (agents.count * place // len(ready) for place in range(len(ready) + 1))
        spans = {place: slice(*span) for place, span in enumerate(pairwise(edges))}
        self._spans = {place: span for place, span in spans.items() if weight[span].any()}
        if down := [place for place in self._spans if not ready[place]]:
            return self._lose(agents, down)
        if self._brings_models and sum(len(weight[s]) for s in self._spans.values()) < len(weight):
            # The QP needs finite models even of agents that count for nothing.
            agents.work(0, agents.chunks)
        return True

    def _exchange(
        self, agents: _core.Agents, sent: tuple[str, ...], wanted: tuple[str, ...]
    ) -> bool:
        request, tables = agents.pack_request(), {name: agents.read(name) for name in sent}
        problem = agents.pack_problem() if sent is self._inputs else b""
        loops = agents.loops if problem else None
        of_loops = {name: loops.read(name) for name in _OF_LOOPS} if loops else {}
        messages = {}
        for place, span in self._spans.items():
            own = {name: rows[span] for name, rows in tables.items()}
            theirs = {name: rows[_loops_of(own["subfield"])] for name, rows in of_loops.items()}
            messages[place] = Message(request, own, wanted, problem, theirs)
        futures = {place: self._workers.send(place, m) for place, m in messages.items()}
        done = wait(futures.values(), _time_to_answer(self._settings, agents.time_to_deadline)).done
        replies = {p: f.result() for p, f in futures.items() if f in done and not f.exception()}
        if silent := futures.keys() - replies.keys():
            return self._lose(agents, list(silent))
        for name in wanted:
            table = agents.read(name)
            for place, reply in replies.items():
                table[self._spans[place]] = reply.rows[name]
            agents.write(name, table)
        agents.take_sums([reply.sums for reply in replies.values()])
        self.rounds += 1
        for message, reply in zip(messages.values(), replies.values(), strict=True):
            arrays = (
                request,
                reply.sums,
                *message.rows.values(),
                *message.loops.values(),
                *reply.rows.values(),
            )
            self.numbers += len(problem) // 8 + sum(array.size for array in arrays)
        return True

    def _lose(self, agents: _core.Agents, places: list[int]) -> bool:
        lost = np.zeros((agents.count, 1))
        for place in places:
            lost[self._spans[place]] = 1
        agents.write("lost", lost)
        self._spans = {}
        return False
