"""Put a decision into the plant: set points, then what the operator sees, then the heartbeat."""

from math import inf, isfinite

import numpy as np

from troughctl.decision import Decision
from troughctl.live import alarms, handover, signals
from troughctl.live.config import Config
from troughctl.live.exchange import Exchange, Values
from troughctl.live.link import Link, Problems
from troughctl.measurement import Measurement

_LONGEST_PAUSE = 2.5  # periods without set points, after which the plant may have taken over


class Driver:
    def __init__(self, config: Config, exchange: Exchange) -> None:
        self._config, self._exchange = config, exchange
        self._taken, self._taken_at, self._beats = 0, -inf, 0
        self.accepted: Values = {}
        """The set points that the server last took from us."""
        self.easing = False
        """Whether they were still on their way from the running flows."""
        self.obeyed = False
        """Whether those are all of the last decision, just as it was made."""

    def is_enabled(self, read: Values, *, hung: bool) -> bool:
        """A PLC that hangs, or a switch that cannot be read, is left to the plant's control."""
        switch = read["enable"][0] if "enable" in read else 1.0
        enabled = self._config.may_write and not hung and bool(np.nan_to_num(switch))
        if not enabled:
            self.accepted, self._taken = {}, 0
        return enabled

    async def command(self, link: Link, measurement: Measurement, decision: Decision) -> Problems:
        """Write the set points and the mode."""
        config, plant = self._config, self._config.plant
        if (
            abs(measurement.time - self._taken_at)
            > _LONGEST_PAUSE * config.contender.settings.period
        ):
            self._taken = 0
        flow, defocus = decision.flow, decision.collector_defocus
        metered = bool(config.reads.keys() & signals.FLOWS_OF_LOOPS)
        self.easing = metered and self._taken < handover.STEPS
        if self.easing:
            told = measurement.flow_limit
            limit = told if told is not None and isfinite(told) else plant.flow_limit
            running = np.asarray(measurement.flow, dtype=np.float64)
            flow, defocus = handover.eased(decision, running, self._taken, plant, limit)
        set_points = self._exchange.set_points(flow, defocus)
        refused = await link.write({**set_points, "mode": str(decision.mode)})
        for name, values in set_points.items():
            kept = self.accepted.get(name, np.full_like(values, np.nan))
            self.accepted[name] = values.copy()
            for address, places in config.writes[name].places.items() if refused else ():
                if address.text in refused:
                    self.accepted[name][places] = kept[places]
        if not refused:
            self._taken, self._taken_at = self._taken + 1, measurement.time
        self.obeyed = not (refused or self.easing)
        return refused

    async def beat(self, link: Link) -> Problems:
        """Vouch for the set points. Without that, the plant's own control takes over."""
        obeyed, self.obeyed = self.obeyed, False
        if not (refused := await link.beat(self._beats + 1)):
            self._beats, self.obeyed = self._beats + 1, obeyed
        return refused

    async def report(
        self, link: Link, status: str, decision: Decision, lines: list[str]
    ) -> Problems:
        """Write the status and the alarms."""
        return await link.write(
            {
                "status": status,
                "alarms": np.array([len(lines)], dtype=np.float64),
                "alarm_text": " | ".join(lines),
                "loop_alarm": alarms.by_loop(decision.faults, self._config.plant.loops),
            }
        )
