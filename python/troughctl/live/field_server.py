"""Run a scenario's field in real time, or faster, behind an OPC UA server."""

from dataclasses import asdict, replace
from pathlib import Path
from time import monotonic
from typing import Any

import numpy as np

from troughctl.control.pi import PIController
from troughctl.control.practice import PlantPractice
from troughctl.live.field_nodes import FieldNodes
from troughctl.live.process import Stop, log
from troughctl.live.security import silence_asyncua
from troughctl.measurement import Measurement
from troughctl.plant import Plant
from troughctl.simulation.installation import Installation
from troughctl.simulation.periods import periods
from troughctl.study import Study
from troughctl.study.plants import is_as_built

_SCANS_A_PERIOD = 5
_SHORTEST_SCAN = 0.5
_WATCHDOG_PERIODS = 3


async def serve_field(
    study: Study, url: str, *, speed: float, keys: Path | None, start: float
) -> None:
    """Until the scenario ends, or a signal. Its first `start` seconds pass at once.

    The field's own controller sets the flows, but for while a client's heartbeat keeps changing.
    The mode is always its own.
    """
    silence_asyncua()
    stop, scenario, settings = Stop(), study.scenario, study.contenders[0].settings
    plant, scan = scenario.plant, max(settings.period / _SCANS_A_PERIOD, _SHORTEST_SCAN)
    instrumented = replace(scenario, flow_meters=True, angle_sensors=True)
    installation = Installation(instrumented, scan, delay=max(round(settings.period / scan), 1))
    local = PlantPractice(plant) if is_as_built(plant) else PIController(plant)
    nodes = FieldNodes(scenario, keys)
    await nodes.build(url, speed)
    beat, beat_at, logged_at, origin = 0.0, -np.inf, -np.inf, None
    try:
        for period in periods(scenario, replace(settings, period=scan)):
            measurement = installation.read(period)
            in_service, flow_limit = installation.in_service, installation.flow_limit
            measurement.in_service, measurement.flow_limit = in_service, flow_limit
            t_ref = float(period.t_ref[0])
            if period.time >= start:
                more = {"t_ref": t_ref, "optics": period.optics[0]}
                await nodes.publish(_for_nodes(measurement, plant) | more)
                if origin is None:
                    await nodes.server.start()
                    origin = monotonic() - period.time / speed
                    log("listening", url=url, speed=speed)
                if await stop.comes_by(origin + (period.time + scan) / speed):
                    break

            if np.isfinite(latest := nodes.command("heartbeat")[0]) and latest != beat:
                beat, beat_at = latest, period.time
            remote = period.time - beat_at <= _WATCHDOG_PERIODS * settings.period
            decision = local.step(measurement, t_ref)
            flow, defocus = decision.flow, decision.collector_defocus
            if remote:
                flow = np.nan_to_num(nodes.command("flow")).clip(plant.flow_min, plant.flow_max)
                flow *= min(1.0, flow_limit / max(flow[in_service].sum(), plant.flow_min))
                defocus = np.nan_to_num(nodes.command("defocus")).clip(0, 1)[:, None]
            totals = installation.advance(period, flow, defocus, period.t_ref, decision.mode)
            if origin is not None and period.time - logged_at >= settings.period:
                logged_at = period.time
                log(
                    "field",
                    time=period.time,
                    control="remote" if remote else "local",
                    mode=str(decision.mode),
                    max_error=round(totals.max_error, 2),
                    t_peak=round(totals.t_peak, 2),
                    total_flow=round(float(np.asarray(installation.metered).sum()), 8),
                )
    finally:
        if origin is not None:
            await nodes.server.stop()
    log("stopped")


def _for_nodes(measurement: Measurement, plant: Plant) -> dict[str, Any]:
    """Readings as the nodes hold them. Until the field has run, it idles in focus."""
    readings, turned = asdict(measurement), measurement.collector_defocus
    readings["defocus"] = np.zeros(plant.loops) if turned is None else np.asarray(turned).mean(1)
    if measurement.flow is None:
        readings["flow"] = np.full(plant.loops, plant.flow_min)
    if measurement.pyrheliometers is not None:
        readings["dni"] = np.median(np.asarray(measurement.pyrheliometers))
    return readings
