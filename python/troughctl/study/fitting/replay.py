"""Drive a plant with a log's inlet, flow and sun, and say which of its outlets can be compared."""

import numpy as np

from troughctl import _core
from troughctl._checks import Floats
from troughctl.plant import Plant
from troughctl.study.fitting.days import Mask
from troughctl.study.fitting.light import Light
from troughctl.study.fitting.log import Log
from troughctl.study.fitting.options import FitOptions
from troughctl.study.fitting.steps import Steps
from troughctl.weather.options import option

_FLUSHED = 4.0  # volumes of oil, after which even a heavy wall has forgotten its past
_STOPPED, _IMPOSSIBLE = 0.5, 3.0  # of the least and of the most flow
_SUNNY = 20.0  # W/m²
_FINE_SPACING = 120.0  # s; a slower log shows no fronts
_FEWEST_ROWS = 10


class Replay:
    """The model sees a measured outlet only where it starts, and after a gap."""

    def __init__(self, plant: Plant, log: Log, options: FitOptions) -> None:
        self._by_mass, self._fine = log.by_mass, log.spacing <= _FINE_SPACING
        through = options.through_headers
        if through and plant.headers is None:
            raise ValueError(f"{option('through_headers')} needs a plant with headers")
        wanted = options.flow_loops > 1 if through is None else through
        self.headers = plant.headers if wanted else None
        signals, flow = log.signals, _volume_flow(plant, log)
        self._steps = steps = Steps(log, _usable(plant, log, flow))
        self.light = Light(plant, log, steps, options)

        t_in, t_out = signals["t_in"][steps.rows], signals["t_out"][steps.rows]
        restart = np.full_like(steps.duration, np.nan)
        restart[steps.first[steps.fresh]] = np.where(np.isnan(t_out), t_in, t_out)[steps.fresh]
        driving = (steps.spread(signals[name], name) for name in ("t_in", "flow", "t_ambient"))
        self._drive = np.array([steps.duration, *driving, restart])

        volume = plant.flow_area * plant.length + (self.headers.volume if self.headers else 0)
        moved = np.add.reduceat(steps.spread(flow, "flow") * steps.duration, steps.first) / volume
        self._passed = np.cumsum(moved)
        # All of a mean's interval counts, but only the end of an instant's.
        self._passed_before = self._passed - moved * log.means
        self._rows = len(log.time)
        self.sunny = self._echo(steps.mean(self.light.on_mirrors(plant)) > _SUNNY)
        """Rows whose oil has been in the sun."""
        self.scored = ~self._echo(steps.fresh) & ~np.isnan(signals["t_out"])
        """Rows with an outlet to compare."""
        self.scored &= np.isin(np.arange(self._rows), steps.rows)
        self.too_hot = self._echo(t_out > (options.defocus_above or np.inf)) & self.scored
        """Those of them whose oil may have passed defocused collectors."""
        if (self.scored & ~self.too_hot).sum() < _FEWEST_ROWS:
            raise ValueError(
                f"it has under {_FEWEST_ROWS} outlets to compare, once the loop has been flushed "
                f"after the start and each gap"
                + (f" and each time over {option('defocus_above')}" if self.too_hot.any() else "")
            )

    def outlet(self, plant: Plant) -> Floats:
        """For each row of the log, °C. NaN where the plant could not be driven."""
        power = float(np.mean(plant.efficiency)) * plant.aperture * self.light.on_mirrors(plant)
        ends = _core.replay(plant, self._drive, power, self.headers, self._by_mass, self._fine)
        outlet = np.full(self._rows, np.nan)
        outlet[self._steps.rows] = self._steps.as_logged(*ends)
        return outlet

    def _echo(self, event: Mask) -> Mask:
        """The log's rows from an event in a usable row until its oil has been flushed out."""
        last = np.maximum.accumulate(np.where(event, self._passed, -np.inf))
        felt = np.zeros(self._rows, bool)
        felt[self._steps.rows] = self._passed_before - last < _FLUSHED
        return felt


def _volume_flow(plant: Plant, log: Log) -> Floats:
    t_in = np.clip(log.signals["t_in"], 0, plant.t_max)
    return log.signals["flow"] / (np.polyval(plant.fluid.density[::-1], t_in) if log.by_mass else 1)


def _usable(plant: Plant, log: Log, flow: Floats) -> Mask:
    """Rows that can drive the plant. A thermometer in still oil tells nothing of the loop."""
    inputs = [values for signal, values in log.signals.items() if signal != "t_out"]
    whole = np.isfinite(inputs).all(axis=0)
    if whole.sum() < _FEWEST_ROWS:
        raise ValueError(f"it has under {_FEWEST_ROWS} rows with every reading")
    running = whole & (flow >= _STOPPED * plant.flow_min)
    usable = running & (flow <= _IMPOSSIBLE * plant.flow_max)
    if usable.sum() <= running.sum() / 2:
        typical = np.median(flow[running if running.any() else whole])
        raise ValueError(
            f"its flow is typically {typical:.3g} m³/s "
            f"a loop, where the plant's is {plant.flow_min:.3g} to {plant.flow_max:.3g}: "
            f"check the plant, {option('flow_unit')} and {option('flow_loops')}"
        )
    if (inlet := np.median(log.signals["t_in"][usable])) > plant.t_max:
        raise ValueError(
            f"its inlet is typically {inlet:.0f} °C, over the plant's limit of {plant.t_max:g}: "
            f"check the plant and {option('temperature_unit')}"
        )
    return np.asarray(usable)
