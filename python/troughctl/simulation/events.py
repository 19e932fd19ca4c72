"""What happens to a field during a run. An event acts on the control steps within its span."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from troughctl import _checks as check
from troughctl.plant import MAX_LOOPS, Plant
from troughctl.simulation.failures import Failure, check_failure
from troughctl.simulation.span import Span


@dataclass(frozen=True, kw_only=True)
class Outage(Span):
    """A loop is shut, and its mirrors stowed."""

    loop: int
    """Numbered from 0."""

    def __post_init__(self) -> None:
        super().__post_init__()
        check.integer("an outage's loop", self.loop, 0, MAX_LOOPS)


@dataclass(frozen=True, kw_only=True)
class Derating(Span):
    """The pump gives less."""

    flow_limit: float
    """m³/s."""

    def __post_init__(self) -> None:
        super().__post_init__()
        check.positive("a derating's flow_limit", self.flow_limit)


Event = Outage | Derating | Failure


def check_events(
    events: tuple[Event, ...],
    plant: Plant,
    pyrheliometers: int | None,
    collector_thermometers: bool,
) -> None:
    """Refuse events that this plant cannot have."""
    for event in events:
        if isinstance(event, Outage):
            check.integer("an outage's loop", event.loop, 0, plant.loops - 1)
        elif isinstance(event, Derating):
            check.positive("a derating's flow_limit", event.flow_limit, plant.flow_limit)
        elif isinstance(event, Failure):
            check_failure(event, plant, pyrheliometers, collector_thermometers)
        else:
            raise ValueError(
                f"events must each be an Outage, a Derating or a Failure, not {event!r}"
            )


def availability(
    events: tuple[Event, ...], plant: Plant, time: float
) -> tuple[NDArray[np.bool_], float]:
    """Which loops are in service at `time`, and the pump's limit."""
    in_service, flow_limit = np.ones(plant.loops, dtype=np.bool_), plant.flow_limit
    for event in events:
        if event._covers(time):
            if isinstance(event, Outage):
                in_service[event.loop] = False
            elif isinstance(event, Derating):
                flow_limit = min(flow_limit, event.flow_limit)
    return in_service, flow_limit
