"""The sunlight that reaches the tube in each step of a log."""

import numpy as np

from troughctl._checks import Floats
from troughctl.plant import Plant
from troughctl.study.fitting.log import Log
from troughctl.study.fitting.options import FitOptions
from troughctl.study.fitting.steps import Steps
from troughctl.weather.options import option
from troughctl.weather.sun import (
    ComputedSun,
    RecordedSun,
    Site,
    Sun,
    elevation,
    incidence_share,
    tracking,
)

_SUN_KNOTS = 300.0  # s


class Light:
    """Worked out once, but for what a fit may change."""

    def __init__(self, plant: Plant, log: Log, steps: Steps, options: FitOptions) -> None:
        signals = log.signals
        self.angle: Floats | None = None
        """Of incidence, in radians, if the plant's collector is to be given it."""
        self.focus_logged = "focus" in signals or "defocus" in signals
        self.warnings: list[str] = []
        self._beam = steps.spread(np.maximum(signals["dni"], 0))
        if self.focus_logged:
            focus = signals["focus"] if "focus" in signals else 1 - signals["defocus"]
            self._beam *= steps.spread(np.clip(focus, 0, 1), "defocus")
        if "optics" in signals:
            self._beam *= steps.spread(np.maximum(signals["optics"], 0))
        elif plant.collector is None:
            if options.latitude is not None or signals.keys() & {"incidence", "azimuth"}:
                self.warnings.append(
                    "the plant has no collector, so all the DNI counts wherever the sun stands"
                )
        elif "incidence" in signals:
            self.angle = np.radians(steps.spread(np.minimum(np.abs(signals["incidence"]), 90)))
        elif sun := _sun(log, steps, options):
            position = sun.position(steps.time)
            self.angle, lit = tracking(plant.collector, plant.aperture, *position)
            stowed = elevation(plant.collector, *position) < plant.operation.stow_elevation
            self._beam *= lit if self.focus_logged else lit * ~stowed
        else:
            self.warnings.append(
                "nothing places the sun, so efficiency takes in the incidence and shading losses: "
                f"set {option('latitude')} and {option('longitude')}, or name a column of angles"
            )

    def on_mirrors(self, plant: Plant) -> Floats:
        """W/m², after the optics and any logged defocus."""
        if self.angle is None or plant.collector is None:
            return self._beam
        return self._beam * incidence_share(plant.collector, self.angle)


def _sun(log: Log, steps: Steps, options: FitOptions) -> Sun | None:
    if "azimuth" in log.signals and log.signals.keys() & {"zenith", "elevation"}:
        time, logged = log.time[steps.rows], {s: v[steps.rows] for s, v in log.signals.items()}
        zenith = logged["zenith"] if "zenith" in logged else 90 - logged["elevation"]
        return RecordedSun(time, zenith, logged["azimuth"])
    site = log.site
    if options.latitude is not None and options.longitude is not None:
        site = Site(latitude=options.latitude, longitude=options.longitude)
    if site is None:
        return None
    if log.origin is None or log.origin.tzinfo is None:
        raise ValueError(
            f"a site places the sun only for times with dates and a zone: set {option('timezone')}"
        )
    # pvlib is slow on millions of steps, and the sun moves smoothly.
    before = np.unique(steps.time // _SUN_KNOTS)
    knots = _SUN_KNOTS * np.union1d(before, before + 1)
    return RecordedSun(knots, *ComputedSun(site, log.origin).position(knots))
