"""Equipment that fails during a run, of which the controller is not told."""

from dataclasses import dataclass

from troughctl import _checks as check
from troughctl.faults import Fault
from troughctl.measurement import MAX_PYRHELIOMETERS
from troughctl.plant import MAX_COLLECTORS, MAX_LOOPS, Plant
from troughctl.simulation.span import Span

MAX_OFFSET = 500.0
"""Of a thermometer, K."""
PLACES = {"loop": MAX_LOOPS, "collector": MAX_COLLECTORS, "pyrheliometer": MAX_PYRHELIOMETERS}
"""What says where a failure is, and the most there can be of each."""


@dataclass(frozen=True)
class Kind:
    """The equipment that fails, and the defaults of the parameters that have a use."""

    equipment: str
    defaults: dict[str, float | None]

    @property
    def parameters(self) -> tuple[str, ...]:
        return (*_PLACED_BY[self.equipment], *self.defaults)


_PLACED_BY = {
    "valve": ("loop",),
    "loop": ("loop",),
    "pump": (),
    "thermometer": ("loop", "collector"),
    "pyrheliometer": ("loop", "pyrheliometer"),
    "collector": ("loop", "collector"),
    "readings": (),
    "commands": (),
}
KINDS = {
    "stuck_valve": Kind("valve", {}),
    "closing_valve": Kind("valve", {"size": 0.0, "over": 600.0}),
    "blocked_loop": Kind("loop", {"size": 0.0, "over": 0.0}),
    "pump_stop": Kind("pump", {"size": 0.0, "over": 0.0}),
    "thermometer_step": Kind("thermometer", {"size": -20.0}),
    "thermometer_drift": Kind("thermometer", {"size": -20.0, "over": 3600.0}),
    "stuck_thermometer": Kind("thermometer", {}),
    "shaded_pyrheliometer": Kind("pyrheliometer", {"size": 0.02, "over": 0.0}),
    "dirty_pyrheliometer": Kind("pyrheliometer", {"size": 0.8, "over": 0.0}),
    "mistracking_pyrheliometer": Kind("pyrheliometer", {"size": 0.0, "over": 600.0}),
    "stuck_collector": Kind("collector", {"size": None}),
    "late_readings": Kind("readings", {}),
    "late_commands": Kind("commands", {}),
}


@dataclass(frozen=True, kw_only=True)
class Failure(Span):
    """Something breaks at `start`, and is mended at `end`. Parts are numbered from 0."""

    kind: str
    """Such as "stuck_valve". The manual's page on scenarios lists them."""
    loop: int | None = None
    collector: int | None = None
    """For a thermometer, None is the outlet's."""
    pyrheliometer: int | None = None
    """Which, if there are several."""
    size: float | None = None
    """A thermometer's error in K, a collector's defocus, or else the share that is left of a flow
    or a DNI. None is the kind's default."""
    over: float | None = None
    """The time in which it grows linearly to its full size, s. None is the kind's default."""

    def __post_init__(self) -> None:
        super().__post_init__()
        check.choice("a failure's kind", self.kind, KINDS)
        kind = KINDS[self.kind]
        for name in (*PLACES, "size", "over"):
            if getattr(self, name) is None:
                object.__setattr__(self, name, kind.defaults.get(name))
            elif name not in kind.parameters:
                raise ValueError(f"{self.kind} has no use for {name}")
        for name, most in PLACES.items():
            self._check_place(name, most)
        if self.loop is None and "loop" in kind.parameters and kind.equipment != "pyrheliometer":
            raise ValueError(f"{self.kind} needs a loop")
        if self.size is not None:
            bounds = (-MAX_OFFSET, MAX_OFFSET) if kind.equipment == "thermometer" else (0, 1)
            check.number(f"{self.kind}'s size", self.size, *bounds)
        if self.over is not None:
            check.number(f"{self.kind}'s over", self.over, 0)

    def is_named_by(self, fault: Fault, plant: Plant | None = None) -> bool:
        """Whether a fault points at this equipment. Given the plant, any of the loops behind a
        subfield's valve points at that valve."""
        named, same_loop, part = (fault.signal, fault.reason), fault.loop == self.loop, fault.part
        match self._equipment:
            case "valve" | "loop":
                if self._equipment == "valve" and plant and plant.subfields and not same_loop:
                    valve_of = dict[int | None, int](enumerate(plant.subfields))
                    same_loop = valve_of.get(fault.loop) == valve_of[self.loop]
                return same_loop and named in (("valve", "stuck"), ("loop", "blocked"))
            case "pump":
                return fault.signal == "pump"
            case "thermometer":
                signal = "t_out" if self.collector is None else "t_collectors"
                return same_loop and fault.signal == signal and part in (None, self.collector)
            case "pyrheliometer":
                same = same_loop and part in (None, self.pyrheliometer or 0)
                return same and fault.signal in ("dni", "pyrheliometers")
            case "collector":
                same = same_loop and (part or 0) == (self.collector or 0)
                return same and fault.signal == "collector"
        return named == ("time", "late")

    @property
    def _equipment(self) -> str:
        return KINDS[self.kind].equipment

    def _grown(self, time: float) -> float:
        """From 0 to 1."""
        return min((time - self.start) / self.over, 1.0) if self.over else 1.0

    def _share_left(self, time: float) -> float:
        return 1 - self._grown(time) * (1 - (self.size or 0.0))

    def _check_place(self, name: str, count: int) -> None:
        if (index := getattr(self, name)) is not None:
            check.integer(f"{self.kind}'s {name}", index, 0, count - 1)


def check_failure(
    failure: Failure, plant: Plant, pyrheliometers: int | None, collector_thermometers: bool
) -> None:
    """Refuse a failure of a part that this field lacks."""
    kind, equipment = failure.kind, failure._equipment
    if equipment == "pyrheliometer":
        if pyrheliometers is None and (failure.loop is None or failure.pyrheliometer is not None):
            raise ValueError(f"{kind} needs a loop and no pyrheliometer: each loop has its own DNI")
        if pyrheliometers and failure.loop is not None:
            raise ValueError(f"{kind} has no use for loop: the field has pyrheliometers")
        if pyrheliometers and pyrheliometers > 1 and failure.pyrheliometer is None:
            raise ValueError(f"{kind} needs a pyrheliometer: the field has {pyrheliometers}")
    if failure.collector is None:
        if equipment == "collector" and plant.collectors > 1:
            raise ValueError(f"{kind} needs a collector: a loop has {plant.collectors}")
    elif equipment == "thermometer" and not (collector_thermometers and plant.collectors > 1):
        raise ValueError(f"{kind} has no use for collector: the collectors have no thermometers")
    for name, count in zip(PLACES, (plant.loops, plant.collectors, pyrheliometers), strict=True):
        failure._check_place(name, count or 0)
