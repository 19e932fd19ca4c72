"""How the controller is tuned."""

from dataclasses import dataclass
from typing import Any, Literal, Self

from troughctl import _checks as check
from troughctl.plant import MAX_LOOPS

MAX_HORIZON = 32

_PAPER: dict[str, Any] = {
    "limit_weight": 10.0,
    "move_weight": 0.0,
    "prediction": "euler",
    "estimate": False,
    "share": False,
    "protect": False,
}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The controller's tuning, for a real field. `Settings.paper()` is the published one."""

    period: float = 30.0
    """Time between steps, s."""
    horizon: int = 5
    """Moves planned ahead."""
    error_weight: float = 1e-3
    """Cost of outlet error, per K²."""
    flow_weight: float = 1.0
    """Cost of a loop's flow, per (m³/s)²."""
    limit_weight: float = 0.0
    """Cost of a predicted outlet beyond the plant's temperature limits, per K."""
    move_weight: float = 0.005
    """Cost of a change in a loop's flow, per (its most flow)²."""
    prediction: Literal["plant", "euler"] = "plant"
    """What the plant describes, in short steps; or one Euler step of the lumped model."""
    estimate: bool = True
    """Learn each loop's true efficiency, and how far to trust the sun's trend and forecast."""
    sensor_noise: float = 0.2
    """Standard deviation of an outlet reading, K."""
    share: bool = True
    """Share a cluster's flow by each loop's need, instead of equally."""
    protect: bool = True
    """Defocus a loop when flow cannot hold it under `t_max`, and keep the last guard."""
    diagnose: bool = True
    """Find equipment that has failed, and go on without it. It needs `estimate` and `protect`."""
    modes: bool = True
    """Go through night, start-up and shut-down, and meet a demand. It needs `protect`."""
    overshoot: float | None = None
    """Kelvins above the reference at which defocus holds an outlet that flow cannot; inf lets it
    run up to `t_max`. If not given, 0.25 for a plant with collectors, and otherwise inf."""
    optimise_reference: bool = False
    """Track the outlet that gives most net electric power, with `t_ref` as its ceiling."""
    max_clusters: int | None = None
    """Most agents to coordinate. None is one per loop, and 1 is one lumped field."""
    recluster_every: float = 150.0
    """Time between partitions, s."""
    partition: tuple[int, ...] | None = None
    """Each loop's cluster, fixed for good, in place of `max_clusters`."""
    method: Literal["aladin", "bilevel", "admm"] = "aladin"
    """How agents agree. Only "aladin" has a coordination QP to give to a `coordinator`."""
    coordinator: Literal["osqp", "native"] = "osqp"
    """Who solves the coordination QP."""
    tolerance: float | None = None
    """Largest residual at convergence, m³/s. None is 2.5e-5 of `flow_max`; 5e-4 for a tube."""
    max_iterations: int = 200
    """Most ALADIN iterations in a step."""
    deadline: float | None = None
    """Wall time by which a step returns its best flows so far, s."""
    threads: int = 1
    """That share the agents' work. The answer is the same for any number."""

    def __post_init__(self) -> None:
        check.number("period", self.period, 0.5, 3600)
        check.integer("horizon", self.horizon, 1, MAX_HORIZON)
        check.positive("error_weight", self.error_weight)
        for name in ("flow_weight", "limit_weight", "move_weight", "sensor_noise"):
            check.number(name, getattr(self, name), 0)
        check.choice("prediction", self.prediction, ("plant", "euler"))
        for name in ("estimate", "share", "protect", "diagnose", "modes", "optimise_reference"):
            check.flag(name, getattr(self, name))
        if self.overshoot is not None and not check.is_infinite(self.overshoot):
            check.number("overshoot", self.overshoot, 0)
        if self.max_clusters is not None:
            check.integer("max_clusters", self.max_clusters, 1, MAX_LOOPS)
        if not check.is_infinite(self.recluster_every):
            check.positive("recluster_every", self.recluster_every)
        if self.partition is not None:
            self._settle_partition(self.partition)
        check.choice("method", self.method, ("aladin", "bilevel", "admm"))
        check.choice("coordinator", self.coordinator, ("osqp", "native"))
        if self.tolerance is not None:
            check.positive("tolerance", self.tolerance)
        check.integer("max_iterations", self.max_iterations, 1, 1_000_000)
        if self.deadline is not None:
            check.positive("deadline", self.deadline)
        check.integer("threads", self.threads, 1, 256)

    def _settle_partition(self, partition: tuple[int, ...]) -> None:
        if self.max_clusters is not None:
            raise ValueError("give partition or max_clusters, not both")
        object.__setattr__(self, "partition", check.labels("partition", partition, "cluster"))

    @classmethod
    def paper(cls, **changes: Any) -> Self:
        """The published controller, with any of the same keywords changed."""
        return cls(**(_PAPER | changes))
