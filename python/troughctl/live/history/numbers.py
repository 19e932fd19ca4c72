"""A `Moment` in plain numbers, whatever its measurement left out."""

from datetime import UTC
from math import nan

import numpy as np
from numpy.typing import ArrayLike

from troughctl._checks import Floats, floats
from troughctl.live.moment import Moment
from troughctl.plant import Plant
from troughctl.study.history.step import Step, known_mean, possible

_HUGE = 1e30  # a server's way to say infinity, and beyond what can be summed
_READINGS = (
    *("t_in", "t_ambient", "t_header", "sun_elevation"),
    *("wind", "demand", "optics", "flow_limit"),
)


def step_of(moment: Moment, plant: Plant) -> Step:
    read, decision, loops = moment.measurement, moment.decision, plant.loops
    t_out, (sun, of_each_loop) = _filled(read.t_out, loops), read._sun(loops)
    sun = _filled(sun, len(sun))
    dni = known_mean(sun) if of_each_loop or np.isnan(sun).all() else float(np.nanmedian(sun))
    defocus = _filled(read.defocus, loops)
    if read.collector_defocus is not None:
        defocus = _filled(read.collector_defocus, loops, plant.collectors).mean(axis=1)
    thermometers = np.append(t_out, _filled(read.t_collectors, loops, plant.collectors))
    return Step(
        at=moment.at.astimezone(UTC),
        mode=decision.mode,
        status=decision.status,
        writing=moment.writing,
        alarms=moment.alarms,
        field={name: float(_filled(getattr(read, name))) for name in _READINGS}
        | {
            "t_ref": decision.t_ref,
            "t_hottest": float(np.fmax.reduce(possible(thermometers))),
            "dni": dni,
            "iterations": decision.iterations,
            "step_time": moment.step_time,
        },
        loops={
            "t_out": t_out,
            "dni": _filled(sun if of_each_loop else None, loops),
            "flow": _filled(read.flow, loops),
            "defocus": defocus,
            "in_service": _filled(1 if read.in_service is None else read.in_service, loops),
            "advised_flow": decision.flow,
            "advised_defocus": decision.defocus,
            "efficiency": decision.efficiency,
        },
    )


def parts_of(moment: Moment, plant: Plant) -> dict[str, Floats]:
    """Those of `columns.OF_PARTS` that this step has."""
    read, found = moment.measurement, {}
    if read.pyrheliometers is not None:
        found["pyrheliometers"] = _filled(read.pyrheliometers, np.size(read.pyrheliometers))
    advised = moment.decision.collector_defocus if plant.collectors > 1 else None
    for signal, values in (
        ("t_collectors", read.t_collectors),
        ("collector_defocus", read.collector_defocus),
        ("advised_collector_defocus", advised),
    ):
        if values is not None:
            found[signal] = _filled(values, plant.loops, plant.collectors)
    return found


def _filled(values: ArrayLike | None, *shape: int) -> Floats:
    numbers = floats("a reading", nan if values is None else values)
    return np.broadcast_to(np.where(np.abs(numbers) < _HUGE, numbers, nan), shape)
