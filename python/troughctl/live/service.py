"""The control service: read, step, write, save and log, once a period."""

import asyncio
from contextlib import suppress
from itertools import islice
from time import monotonic

import numpy as np

from troughctl._checks import Floats
from troughctl.control.controller import Controller
from troughctl.decision import Decision
from troughctl.live import memory
from troughctl.live.config import Config
from troughctl.live.link import Link, LinkError, Problems, connect
from troughctl.live.process import Clock, Stop, log
from troughctl.live.security import silence_asyncua
from troughctl.measurement import Measurement

_FIRST_RETRY, _LONGEST_RETRY = 0.5, 30.0
_BEATS = 32_767  # fits any integer node
_MOST_LISTED = 20


async def serve(config: Config) -> None:
    """Until SIGTERM or SIGINT."""
    silence_asyncua()
    stop, service = Stop(), _Service(config)
    wait = 0.0
    while not await stop.comes_by(monotonic() + wait):
        steps = service.steps
        try:
            async with connect(config) as link:
                log("connected", url=config.endpoint.url)
                await service.run(link, stop)
        except LinkError as error:
            wait = _FIRST_RETRY if service.steps > steps else max(2 * wait, _FIRST_RETRY)
            wait = min(wait, _LONGEST_RETRY, max(config.interval, _FIRST_RETRY))
            log("disconnected", reason=str(error), retry_in=wait)
    log("stopped", steps=service.steps)


class _Service:
    def __init__(self, config: Config) -> None:
        self._config, self._clock = config, Clock(config.speed)
        self._controller = controller = config.contender.make(config.plant)
        self._mode = "write" if config.writes else "advise"
        self._due = 0.0
        self._in_service = np.ones(config.plant.loops, dtype=np.bool_)
        self._accepted: dict[str, Floats] = {}
        """The flows and defocus that the server last took from us."""
        self._written = False
        self.steps = 0
        resumed = isinstance(controller, Controller) and memory.resume(controller, config.state)
        log("started", mode=self._mode, loops=config.plant.loops, resumed=resumed)

    async def run(self, link: Link, stop: Stop) -> None:
        interval = self._config.interval
        while not await stop.comes_by(self._due):
            # After a delay the beat starts afresh: missed steps are not made up in a burst.
            if monotonic() - self._due > interval / 2:
                self._due = monotonic()
            self._due += interval
            await self._step(link)
        with suppress(LinkError):
            await link.write("status", ["stopped"])

    async def _step(self, link: Link) -> None:
        began, time = monotonic(), self._clock.now()
        readings, unread = await link.read()
        # In a thread, so that the session is kept alive meanwhile.
        decision = await asyncio.to_thread(
            self._controller.step, self._measurement(time, readings), self._reference(readings)
        )
        self.steps += 1
        late = monotonic() - began > self._config.interval
        written, refused, unsaved = False, Problems(), None
        try:
            if self._config.writes and not late:
                refused = await self._write(link, decision)
                written = not refused
        finally:
            self._written = written
            if isinstance(self._controller, Controller):
                unsaved = memory.remember(self._controller, self._config.state)
            log(
                "step",
                step=self.steps,
                time=round(time, 3),
                mode=self._mode,
                status=decision.status,
                iterations=decision.iterations,
                wall_time=round(monotonic() - began, 4),
                written=written,
                late=late,
                unsaved=unsaved,
                counts={
                    "unread": len(unread),
                    "refused": len(refused),
                    "faults": len(decision.faults),
                },
                unread=dict(islice(unread.items(), _MOST_LISTED)),
                refused=dict(islice(refused.items(), _MOST_LISTED)),
                faults=[str(fault) for fault in decision.faults[:_MOST_LISTED]],
                t_ref=decision.t_ref,
                flow=decision.flow.round(8).tolist(),
                defocus=decision.defocus.round(3).tolist(),
                efficiency=decision.efficiency.round(3).tolist(),
            )

    def _measurement(self, time: float, readings: dict[str, Floats]) -> Measurement:
        if (switches := readings.get("in_service")) is not None:
            self._in_service = np.where(np.isnan(switches), self._in_service, switches != 0)
        single = {name: float(values[0]) for name, values in readings.items()}
        # Setpoints that were all taken are no news, and must not pass for a meter's word.
        applied = readings if self._written else self._accepted | readings
        focused = None if "defocus" in self._config.writes else np.zeros(self._config.plant.loops)
        return Measurement(
            time=time,
            t_out=readings["t_out"],
            t_in=single["t_in"],
            t_ambient=single["t_ambient"],
            dni=readings["dni"] if len(readings["dni"]) > 1 else single["dni"],
            optics=single.get("optics"),
            flow_limit=single.get("flow_limit"),
            in_service=self._in_service,
            flow=applied.get("flow"),
            defocus=applied.get("defocus", focused),
            advising=not self._written,
        )

    def _reference(self, readings: dict[str, Floats]) -> float:
        plant = self._config.plant
        t_ref = float(readings["t_ref"][0]) if "t_ref" in readings else self._config.t_ref
        # A conversion of units may round a setpoint to just past its limit.
        return t_ref if plant.t_min - 0.01 <= t_ref <= plant.t_max + 0.01 else np.nan

    async def _write(self, link: Link, decision: Decision) -> Problems:
        refused = Problems()
        for name, values in (("defocus", decision.defocus), ("flow", decision.flow)):
            if tag := self._config.writes.get(name):
                refused |= await link.write(name, tag.to_theirs(values).tolist())
                taken = [node.to_string() not in refused for node in tag.nodes]
                self._accepted[name] = np.where(taken, values, self._accepted.get(name, np.nan))
        # The heartbeat vouches for the setpoints: without it the plant's own control takes over.
        if refused:
            return refused | await link.write("status", ["write_failed"])
        refused = await link.write("status", [decision.status.value])
        return refused | await link.write("heartbeat", [self.steps % _BEATS + 1])
