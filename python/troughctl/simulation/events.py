"""What happens to a field during a run. An event acts on the control steps within its span."""

from dataclasses import dataclass
from math import inf

import numpy as np
from numpy.typing import NDArray

from troughctl import _checks as check
from troughctl.plant import MAX_LOOPS, Plant


@dataclass(frozen=True, kw_only=True)
class _Span:
    start: float = 0.0
    """s."""
    end: float = inf
    """s."""

    def __post_init__(self) -> None:
        check.number("an event's start", self.start, 0)
        if (
            not check.is_infinite(self.end)
            and check.number("an event's end", self.end) <= self.start
        ):
            raise ValueError(f"an event's end must be after its start ({self.start:g} s)")


@dataclass(frozen=True, kw_only=True)
class Outage(_Span):
    """A loop is shut, and its mirrors stowed."""

    loop: int
    """Numbered from 0."""

    def __post_init__(self) -> None:
        super().__post_init__()
        check.integer("an outage's loop", self.loop, 0, MAX_LOOPS)


@dataclass(frozen=True, kw_only=True)
class Derating(_Span):
    """The pump gives less."""

    flow_limit: float
    """m³/s."""

    def __post_init__(self) -> None:
        super().__post_init__()
        check.positive("a derating's flow_limit", self.flow_limit)


Event = Outage | Derating


def check_events(events: tuple[Event, ...], plant: Plant) -> None:
    """Refuse events that this plant cannot have."""
    for event in events:
        if isinstance(event, Outage):
            check.integer("an outage's loop", event.loop, 0, plant.loops - 1)
        elif isinstance(event, Derating):
            check.positive("a derating's flow_limit", event.flow_limit, plant.flow_limit)
        else:
            raise ValueError(f"events must each be an Outage or a Derating, not {event!r}")


def availability(
    events: tuple[Event, ...], plant: Plant, time: float
) -> tuple[NDArray[np.bool_], float]:
    """Which loops are in service at `time`, and the pump's limit."""
    in_service, flow_limit = np.ones(plant.loops, dtype=np.bool_), plant.flow_limit
    for event in events:
        if event.start <= time < event.end:
            if isinstance(event, Outage):
                in_service[event.loop] = False
            else:
                flow_limit = min(flow_limit, event.flow_limit)
    return in_service, flow_limit
