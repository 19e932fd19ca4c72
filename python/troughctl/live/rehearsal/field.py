"""Run a scenario's field in real time, or faster, behind an OPC UA server."""

from dataclasses import fields, replace
from datetime import UTC, datetime
from time import monotonic
from typing import Any

import numpy as np

from troughctl._checks import Floats
from troughctl.control.pi import PIController
from troughctl.control.practice import PlantPractice
from troughctl.live import signals
from troughctl.live.process import Stop, log
from troughctl.live.rehearsal.nodes import FieldNodes
from troughctl.live.rehearsal.plc import Plc
from troughctl.live.security import silence_asyncua
from troughctl.measurement import Measurement
from troughctl.operation import Mode
from troughctl.plant import Plant, valve_of_loops
from troughctl.simulation.installation import Installation
from troughctl.simulation.periods import periods
from troughctl.study import Study
from troughctl.study.plants import is_as_built

_SCANS_A_PERIOD = 5
_SHORTEST_SCAN = 0.5
_WATCHDOG_PERIODS = 3


async def serve_field(study: Study, plc: Plc, url: str, *, speed: float, start: float) -> None:
    """Until the scenario ends, or a signal. Its first `start` seconds pass at once.

    The field's own controller is in charge, but for while the operator lets a client be, and that
    client's heartbeat keeps changing.
    """
    silence_asyncua()
    stop, scenario, settings = Stop(), study.scenario, study.contenders[0].settings
    plant, scan = scenario.plant, max(settings.period / _SCANS_A_PERIOD, _SHORTEST_SCAN)
    instrumented = replace(scenario, flow_meters=True, angle_sensors=True)
    installation = Installation(instrumented, scan, delay=max(round(settings.period / scan), 1))
    local = PlantPractice(plant) if is_as_built(plant) else PIController(plant)
    nodes = FieldNodes(scenario, plc)
    await plc.build(url)
    await nodes.build(speed)
    began = scenario.start or datetime.now(UTC)
    epoch = began.replace(tzinfo=began.tzinfo or UTC).timestamp()
    beat, beat_at, logged_at, origin, remote = 0.0, -np.inf, -np.inf, None, False
    hottest = -np.inf
    try:
        for period in periods(scenario, replace(settings, period=scan)):
            measurement = installation.read(period)
            in_service, flow_limit = installation.in_service, installation.flow_limit
            measurement.in_service, measurement.flow_limit = in_service, flow_limit
            measurement.advising, t_ref = remote, float(period.t_ref[0])
            if period.time >= start:
                more = {"t_ref": t_ref, "optics": period.optics[0]}
                await nodes.publish(_for_nodes(measurement, plant) | more, epoch + period.time)
                if origin is None:
                    await plc.start()
                    origin = monotonic() - period.time / speed
                    log("listening", url=url, speed=speed)
                # A field that has fallen behind does not rush on, as no client could keep up.
                origin = max(origin, monotonic() - (period.time + scan) / speed)
                if await stop.comes_by(origin + (period.time + scan) / speed):
                    break

            if (latest := nodes.command("heartbeat")) is not None and latest[0] != beat:
                beat, beat_at = latest[0], period.time
            alive = period.time - beat_at <= _WATCHDOG_PERIODS * settings.period
            remote = alive and nodes.is_enabled
            decision = local.step(measurement, t_ref)
            flow, defocus, mode = decision.flow, decision.collector_defocus, decision.mode
            if remote:
                flow, defocus = _commanded(nodes, plant, installation)
                mode = Mode(word) if (word := nodes.word("mode")) in tuple(Mode) else mode
            totals = installation.advance(period, flow, defocus, period.t_ref, mode)
            hottest = max(hottest if origin is not None else -np.inf, totals.t_hottest)
            if origin is not None and period.time - logged_at >= settings.period:
                log(
                    "field",
                    time=period.time,
                    control="remote" if remote else "local",
                    mode=str(mode),
                    max_error=round(totals.max_error, 2),
                    t_peak=round(totals.t_peak, 2),
                    t_hottest=round(hottest, 2),
                    total_flow=round(float(np.asarray(installation.metered).sum()), 8),
                )
                logged_at, hottest = period.time, -np.inf
    finally:
        if origin is not None:
            await plc.server.stop()
    log("stopped")


def _commanded(nodes: FieldNodes, plant: Plant, field: Installation) -> tuple[Floats, Floats]:
    """A client's flows and defocus, as far as the equipment can follow them."""
    names = (*signals.FLOWS_OF_LOOPS, *signals.DEFOCUSES)
    given = {name: values for name in names if (values := nodes.command(name)) is not None}
    flow = signals.loop_flows(given, plant, field.in_service)
    flow = np.asarray(flow).clip(plant.flow_min, plant.flow_max)
    flow *= min(1.0, field.flow_limit / max(flow[field.in_service].sum(), plant.flow_min))
    (defocus,) = (given[name] for name in given.keys() & signals.DEFOCUSES)
    return flow, defocus.clip(0, 1).reshape(plant.loops, -1)


def _for_nodes(measurement: Measurement, plant: Plant) -> dict[str, Any]:
    """By signal. Until the field has run, it idles in focus."""
    readings = {item.name: getattr(measurement, item.name) for item in fields(measurement)}
    if measurement.collector_defocus is None:
        readings["collector_defocus"] = np.zeros((plant.loops, plant.collectors))
    if measurement.flow is None:
        readings["flow"] = np.full(plant.loops, plant.flow_min)
    codes = signals.READ["mode"].codes or {}
    return readings | {
        "defocus": readings["collector_defocus"].mean(axis=1),
        "subfield_flow": np.bincount(valve_of_loops(plant), readings["flow"]),
        "mode": codes[measurement.mode or signals.AUTO],
    }
