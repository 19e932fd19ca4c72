"""What is simulated: a plant, its weather, its reference and where it starts."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from math import ceil, sqrt
from operator import itemgetter
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from troughctl import _checks as check
from troughctl._checks import Floats
from troughctl.measurement import MAX_PYRHELIOMETERS
from troughctl.operation import Mode
from troughctl.plant import Plant, design_reference
from troughctl.simulation import assumptions
from troughctl.simulation import whole_plant as whole
from troughctl.simulation.events import Event, check_events
from troughctl.simulation.failures import Failure
from troughctl.simulation.field import SimulatedField
from troughctl.simulation.layout import collector_points, loop_positions, sky_places
from troughctl.weather import Site, Sky, WeatherRecord, Wind
from troughctl.weather.broken import BrokenClouds
from troughctl.weather.clouds import CloudyDay
from troughctl.weather.detail import DetailedSky
from troughctl.weather.means import are_means, spread
from troughctl.weather.sky import RecordedSky
from troughctl.weather.sun import ComputedSun, Sun, optics
from troughctl.weather.suspicions import bright_times

MAX_DURATION = 10 * 366 * 86400.0
MAX_SEED = 2**63 - 1
MAX_SPREAD = 0.3
MAX_WIND = 100.0
_START_BELOW_DESIGN = 5.0
_CLOUD_SAMPLE_SPACING = 40.0  # m along a collector


def _cloud_points(plant: Plant) -> Floats:
    return collector_points(plant, ceil(plant.length / plant.collectors / _CLOUD_SAMPLE_SPACING))


def _recorded_sky(
    plant: Plant, record: WeatherRecord, wind: Wind, cloud_detail: bool, seed: int
) -> Sky:
    check.flag("cloud_detail", cloud_detail)
    from_station = record.dni.shape[1] == 1
    if not cloud_detail:
        return RecordedSky(record, (sky_places if from_station else loop_positions)(plant), wind)
    if not from_station:
        raise ValueError(
            "cloud_detail goes under one station's DNI, and this weather has each loop's"
        )
    return DetailedSky(record, _cloud_points(plant), wind, check.integer("seed", seed, 0, MAX_SEED))


def _shines_at_night(record: WeatherRecord, sun: Sun) -> bool:
    """More than a stray reading of bright sun comes from well below the horizon."""
    probes = bright_times(record, 500)
    return bool(probes.size and np.mean(sun.position(probes)[0] > 100) > 0.05)


class Schedule:
    """Values that each hold from their time until the next. The first also holds before."""

    def __init__(self, times: ArrayLike, values: ArrayLike) -> None:
        self.times, self.values = check.floats("times", times), check.floats("values", values)
        if self.times.ndim != 1 or not self.times.size or self.values.shape != self.times.shape:
            raise ValueError("a schedule needs one value for each of one or more times")
        if not (np.isfinite(self.times).all() and (np.diff(self.times) > 0).all()):
            raise ValueError("a schedule's times must be finite and rising")

    @classmethod
    def constant(cls, value: float) -> Self:
        """One value for good."""
        return cls([0.0], [value])

    def at(self, times: Floats) -> Floats:
        """The values in force at `times`."""
        return self.values[self.times[1:].searchsorted(times, "right")]


def _nearest(time: Floats, values: Floats | None) -> Schedule | None:
    """Each row's value, from midway after the row before."""
    return None if values is None else Schedule(np.r_[0, (time[:-1] + time[1:]) / 2], values)


@dataclass(frozen=True, kw_only=True, eq=False)
class Scenario:
    """Everything about a run but its controller. Time starts at zero."""

    name: str
    plant: Plant
    """As the controller is told it."""
    sky: Sky
    t_ref: Schedule
    """Outlet reference, °C."""
    duration: float
    """s."""
    t_out: float | None = None
    """Every outlet at the start, °C. None is 5 K below the design, or cold in a whole plant."""
    t_in: float | None = None
    """The inlet at the start, °C. None is the plant's design, or cold in a whole plant."""
    start: datetime | None = None
    """Clock time at the start, if there is one."""
    notes: tuple[str, ...] = ()
    """What a reader of the results should know about the inputs."""
    warnings: tuple[str, ...] = ()
    """What looks wrong in the inputs."""
    sun: Sun | None = None
    """The sun's path, which costs a plant with a collector some of its light."""
    events: tuple[Event, ...] = ()
    """Outages and deratings, which the controller learns of as they happen, and failures."""
    true_plant: Plant | None = None
    """The plant simulated, if it is not the one that the controller is told."""
    soiling: ArrayLike = 0.0
    """Share of the light lost to dirt that the controller is not told: one, or one per loop."""
    sensor_noise: float = 0.0
    """Standard deviation of a thermometer's reading, K."""
    valve_lag: float = 0.0
    """Time constant of a loop's flow, s."""
    forecast_error: float | None = None
    """Relative standard deviation of each forecast DNI. 0 is perfect, and None is no forecast."""
    seed: int = 0
    """Of all that is drawn at random, but for the clouds."""
    soiling_spread: float = 0.0
    """Standard deviation of the soiling, among loops and again among their collectors."""
    flow_spread: float = 0.0
    """Relative standard deviation of the flows within a subfield."""
    sensor_bias: float = 0.0
    """Standard deviation of the fixed errors of the collectors' thermometers, K."""
    collector_thermometers: bool = True
    """Whether the controller is given them, on a plant with several collectors a loop."""
    pyrheliometers: int | None = None
    """How many the controller is given, spread over the field. None gives it each loop's DNI."""
    flow_meters: bool = False
    """Whether the controller is given the true flow through each valve."""
    angle_sensors: bool = False
    """Whether the controller is given each collector's true defocus."""
    whole_plant: bool | None = None
    """Whether to simulate headers, recirculation, heater and pump. None is if it has headers."""
    ground_wind: Schedule | float | None = None
    """What the anemometer of a whole plant reads, m/s."""
    demand: Schedule | None = None
    """The most heat that the power block takes, W. inf is all there is."""
    mode: Sequence[tuple[float, Mode | str | None]] = ()
    """What the plant's own sequencer dictates from each time on. None leaves the choice free."""

    def __post_init__(self) -> None:
        check.positive("duration", self.duration, MAX_DURATION)
        for name in ("t_out", "t_in"):
            if getattr(self, name) is not None:
                check.number(name, getattr(self, name), -50, 700)
        object.__setattr__(self, "events", tuple(self.events))
        for name in ("loops", "collectors") if self.true_plant else ():
            if getattr(self.true_plant, name) != (count := getattr(self.plant, name)):
                raise ValueError(f"true_plant must have the plant's {count} {name}")
        check.each_within("soiling", self._soiling, 0, 1)
        check.number("sensor_noise", self.sensor_noise, 0, 50)
        check.number("valve_lag", self.valve_lag, 0, 3600)
        if self.forecast_error is not None:
            check.number("forecast_error", self.forecast_error, 0, 1)
        check.number("soiling_spread", self.soiling_spread, 0, MAX_SPREAD)
        check.number("flow_spread", self.flow_spread, 0, MAX_SPREAD)
        check.number("sensor_bias", self.sensor_bias, 0, 50)
        for name in ("collector_thermometers", "flow_meters", "angle_sensors"):
            check.flag(name, getattr(self, name))
        if self.pyrheliometers is not None:
            check.integer("pyrheliometers", self.pyrheliometers, 1, MAX_PYRHELIOMETERS)
        check_events(self.events, self.plant, self.pyrheliometers, self.collector_thermometers)
        check.integer("seed", self.seed, 0, MAX_SEED)
        for extreme in (self.t_ref.values.min(), self.t_ref.values.max()):
            check.number("t_ref (°C)", float(extreme), self.plant.t_min, self.plant.t_max)
        self._settle_operation()
        self._tell_of_plant(self.true_plant or self.plant)

    def _settle_operation(self) -> None:
        if self.whole_plant is not None:
            check.flag("whole_plant", self.whole_plant)
        if wind := self._ground_wind:
            for extreme in (wind.values.min(), wind.values.max()):
                check.number("ground_wind (m/s)", float(extreme), 0, MAX_WIND)
        if self.demand is not None:
            if not isinstance(self.demand, Schedule):
                raise ValueError(f"demand must be a Schedule, not {type(self.demand).__name__}")
            if not check.is_infinite(least := float(self.demand.values.min())):
                check.number("demand (W)", least, 0)
        try:
            steps = tuple((time, mode) for time, mode in self.mode)
        except (TypeError, ValueError):
            raise ValueError(
                f"mode must be pairs of a time and a mode, not {self.mode!r}"
            ) from None
        for index, (time, mode) in enumerate(steps):
            check.choice("mode", mode, (*map(str, Mode), None))
            check.number("a mode's time", time, 0)
            if index and time <= steps[index - 1][0]:
                raise ValueError("the times of mode must be rising")
        object.__setattr__(self, "mode", steps)

    @property
    def _whole(self) -> bool:
        return whole.is_whole(self.true_plant or self.plant, self.whole_plant)

    @property
    def _ground_wind(self) -> Schedule | None:
        if (wind := self.ground_wind) is None or isinstance(wind, Schedule):
            return wind
        return Schedule.constant(check.number("ground_wind (m/s)", wind))

    def _mode_at(self, time: float) -> Mode | None:
        begun = bisect_right(self.mode, time, key=itemgetter(0))
        return Mode(mode) if begun and (mode := self.mode[begun - 1][1]) else None

    def _tell_of_plant(self, plant: Plant) -> None:
        kept = assumptions.kept_from_presets(plant, simulated=True) + assumptions.fluid_notes(plant)
        headers = whole.header_notes(plant) if self._whole else []
        for name, lines in (
            ("notes", kept + headers + assumptions.steam_notes(plant)),
            ("warnings", assumptions.steam_warnings(plant)),
        ):
            # `replace` hands on the lines of the plant before.
            ours = assumptions.STEAM, assumptions.KEPT, assumptions.FLUID, whole.TYPICAL
            others = (line for line in getattr(self, name) if not line.startswith(ours))
            object.__setattr__(self, name, (*lines, *others))

    @property
    def _soiling(self) -> Floats:
        return check.one_or_each("soiling", self.soiling, self.plant.loops)

    def _failures(self, equipment: str | None = None) -> tuple[Failure, ...]:
        """Those of one sort of equipment, or all."""
        failures = (event for event in self.events if isinstance(event, Failure))
        return tuple(failure for failure in failures if equipment in (None, failure._equipment))

    @property
    def tracks_sun(self) -> bool:
        """Whether the sun's position costs the plant any light."""
        return self.sun is not None and self.plant.collector is not None

    def optics(self, times: Floats) -> Floats:
        """Share of the DNI left after incidence, end and shading losses."""
        if self.sun is None or self.plant.collector is None:
            return np.ones_like(times)
        return optics(self.plant.collector, self.plant.aperture, *self.sun.position(times))

    def _unevenness(self) -> tuple[Floats, Floats]:
        """Each collector's cleanliness, and each loop's flow relative to others of its subfield."""
        loops, collectors = self.plant.loops, self.plant.collectors
        by_loop, by_collector, flows = (
            random.uniform(-sqrt(3), sqrt(3), (loops, columns))
            for random, columns in zip(
                np.random.default_rng([self.seed, 2]).spawn(3), (1, collectors, 1), strict=True
            )
        )
        spread = self.soiling_spread * (by_loop + by_collector * (collectors > 1))
        cleanliness = np.clip(1 - self._soiling[:, None] - spread, 0, 1)
        return cleanliness, 1 + self.flow_spread * flows[:, 0]

    def field(self) -> SimulatedField:
        """The true plant, at the start."""
        plant, design = self.true_plant or self.plant, design_reference(self.plant)
        cleanliness, shares = self._unevenness()
        t_out, t_in = design - _START_BELOW_DESIGN, plant.steam_generator._inlet(design)
        if self._whole:
            t_out = t_in = whole.cold_start(plant, float(self.sky.sample(np.zeros(1))[1][0]))
        return SimulatedField(
            plant,
            t_out if self.t_out is None else self.t_out,
            t_in if self.t_in is None else self.t_in,
            self.valve_lag,
            cleanliness=cleanliness,
            shares=shares,
            headers=whole.headers_of(plant) if self._whole else None,
        )

    @classmethod
    def cloudy_day(cls, plant: Plant, *, wind: Wind | None = None, seed: int = 0) -> Self:
        """Seven made-up hours with three spells of cloud and three steps of the reference."""
        design = design_reference(plant)
        # A plant that runs near its limit steps down instead.
        steps = np.array([0, 5, 10, 5]) * (1 if design + 20 <= plant.t_max else -1)
        return cls(
            name="built-in cloudy day",
            plant=plant,
            sky=CloudyDay(sky_places(plant), wind, seed),
            t_ref=Schedule([0, 7200, 14400, 19800], np.maximum(design + steps, plant.t_min)),
            duration=CloudyDay.DURATION,
        )

    @classmethod
    def broken_clouds(
        cls, plant: Plant, cover: float = 0.3, *, wind: Wind | None = None, seed: int = 0
    ) -> Self:
        """Four made-up hours of steady sun, with sharp-edged clouds over this share of the sky."""
        sky = BrokenClouds(
            _cloud_points(plant), check.number("cloud_cover", cover, 0, 1), wind, seed
        )
        return cls(
            name=f"broken clouds over {100 * cover:.0f} % of the sky",
            plant=plant,
            sky=sky,
            t_ref=Schedule.constant(design_reference(plant)),
            duration=sky.DURATION,
        )

    @classmethod
    def from_weather(
        cls,
        plant: Plant,
        record: WeatherRecord,
        *,
        wind: Wind | None = None,
        site: Site | None = None,
        name: str = "weather",
        cloud_detail: bool = False,
        seed: int = 0,
        whole_plant: bool | None = None,
    ) -> Self:
        """The whole of a record, with its own reference if it has one.

        The sun is placed from `site`, or else from the record's own angles or site. `cloud_detail`
        turns one station's dips into small sharp shadows of the same mean light, drawn by `seed`.
        A whole plant takes one station's hourly rows as means, and keeps each hour's energy.
        """
        notes = record.notes
        sun = record.sun if site is None else ComputedSun(site, record.start)
        if sun is None and record.site and record.start and record.start.tzinfo:
            sun = ComputedSun(record.site, record.start)
        if plant.collector and sun is None:
            notes += ("no incidence or shading losses: they need a site and a time zone",)
        if site and sun and _shines_at_night(record, sun):
            raise ValueError(
                f"{name} has sunshine while the sun is down at latitude {site.latitude:g}, "
                f"longitude {site.longitude:g}: check the site (west is negative) and the time zone"
            )
        wind = wind or record.wind
        lit = record
        if (
            whole.is_whole(plant, whole_plant)
            and record.dni.shape[1] == 1
            and are_means(record.time)
        ):
            lit = spread(record, sun)
            notes += ("each row's DNI is taken as a mean, and spread over its interval's daylight",)
        sky = _recorded_sky(plant, lit, wind, cloud_detail, seed)
        if record.dni.shape[1] == 1 and (plant.loops * plant.collectors > 1 or cloud_detail):
            notes += (f"clouds carried at {wind.speed:.1f} m/s from {wind.direction:.0f}°",)
        if cloud_detail:
            notes += ("the clouds' fine detail is made up, and keeps the station's mean light",)
        return cls(
            name=name,
            plant=plant,
            sky=sky,
            t_ref=Schedule.constant(design_reference(plant))
            if record.t_ref is None
            else Schedule(record.time, record.t_ref),
            duration=float(record.time[-1]),
            start=record.start,
            notes=notes,
            warnings=record.warnings,
            sun=sun,
            whole_plant=whole_plant,
            ground_wind=_nearest(record.time, record.wind_speed),
        )
