"""From checked tables to a scenario, its controllers, and the tables that repeat it."""

import platform
from contextlib import suppress
from dataclasses import dataclass, replace
from importlib import metadata
from pathlib import Path
from typing import Any

from troughctl import _checks as check
from troughctl import _core, _toml
from troughctl._toml import Table
from troughctl.measurement import MAX_PYRHELIOMETERS
from troughctl.simulation.periods import count_steps
from troughctl.simulation.scenario import MAX_SEED, MAX_SPREAD, MAX_WIND, Scenario
from troughctl.simulation.whole_plant import is_whole
from troughctl.study import plants
from troughctl.study.controllers import Contender, build_comparison, build_contender
from troughctl.study.events import build_event
from troughctl.study.results.result import digest
from troughctl.study.schema import ERRORS, VERSION, WEATHER_OPTIONS
from troughctl.study.storing import Storing, build_storing
from troughctl.study.timeline import build_demand, build_modes, build_reference, instant
from troughctl.study.units import plausible
from troughctl.weather import WeatherOptions, Wind, read_weather
from troughctl.weather.broken import usual_wind
from troughctl.weather.clouds import CloudyDay

_LIBRARIES = ("numpy", "scipy", "osqp", "scikit-learn", "pandas", "pvlib")
_STEPPED = ("reference", "demand", "sequencer")
_WIND = {"wind_speed": "speed", "wind_from": "direction"}


@dataclass(frozen=True, kw_only=True)
class Study:
    """Ready to run."""

    scenario: Scenario
    contenders: list[Contender]
    compared: bool
    tables: dict[str, Any]
    """All but the controllers, with defaults filled in and the weather's path absolute."""
    versions: dict[str, str]
    storing: Storing

    def storing_notes(self, contender: Contender) -> tuple[str, ...]:
        """If its time series is thinned unasked."""
        settings = contender.settings
        return self.storing.notes(count_steps(self.scenario, settings), settings.period)


def build_study(document: Table, *, compared: bool) -> Study:
    """Everything is checked here, before anything runs."""
    if "versions" in document.values and compared != ("compare" in document.values):
        held, command = ("one run", "run") if compared else ("a comparison", "compare")
        raise document.error(None, f"these are the results of {held}; repeat them with {command}")
    weather, simulation = document.table("weather"), document.table("simulation")
    with simulation.blamed():
        seed = check.integer("seed", simulation.values.get("seed", 0), 0, MAX_SEED)
    if "file" in weather.values:
        scenario, weather_table = _recorded(document, seed)
    else:
        scenario, weather_table = _built_in(document, seed), weather.values
    scenario = _with_timeline(document, _with_simulation(simulation, scenario))
    versions = _versions()
    scenario = replace(
        scenario,
        name=document.values.get("name", scenario.name),
        notes=scenario.notes + _changes(document.values.get("versions", {}), versions),
    )
    plant = scenario.plant
    if compared:
        contenders = build_comparison(document, plant)
    else:
        contenders = [build_contender(document.table("controller"), plant)]
    for contender in contenders:
        count_steps(scenario, contender.settings)
    preset = plants.preset_of(document.table("plant"))
    tables = {
        "version": VERSION,
        "name": scenario.name,
        "plant": plants.describe(plant, preset),
        "weather": weather_table,
        "simulation": simulation.values | {key: getattr(scenario, key) for key in ERRORS},
        **document.pick((*_STEPPED, "events", "store")),
    }
    return Study(
        scenario=scenario,
        contenders=contenders,
        compared=compared,
        tables=_toml.plain(tables),
        versions=versions,
        storing=build_storing(document.table("store"), plant.loops),
    )


def _built_in(document: Table, seed: int) -> Scenario:
    weather = document.table("weather")
    detail = ["cloud_detail"] if weather.values.get("cloud_detail") else []
    for key in weather.pick(("sha256", *WEATHER_OPTIONS, *detail)):
        raise weather.error(key, f"{key} goes with --weather, or a file under [weather]")
    plant, notes = plants.build_plant(document.table("plant"))
    if (cover := weather.values.get("cloud_cover")) is None:
        scenario = Scenario.cloudy_day(plant, wind=_wind(weather, CloudyDay.WIND), seed=seed)
    else:
        plausible(weather, "cloud_cover", "shares of 1", 0, 1)
        wind = _wind(weather, usual_wind(seed))
        scenario = Scenario.broken_clouds(plant, cover, wind=wind, seed=seed)
    return replace(scenario, notes=notes)


def _recorded(document: Table, seed: int) -> tuple[Scenario, dict[str, Any]]:
    weather = document.table("weather")
    if "cloud_cover" in weather.values:
        raise weather.error(
            "cloud_cover",
            "cloud_cover makes up a sky, so it cannot go with a weather file; "
            "cloud_detail adds such clouds to a file",
        )
    path, detail = Path(weather.values["file"]), weather.values.get("cloud_detail", False)
    if not path.is_file():
        raise weather.error("file", f"there is no weather file at {path}")
    plausible(weather, "t_ambient", "°C", -80, 70)
    with weather.blamed():
        options = WeatherOptions(**weather.pick(WEATHER_OPTIONS))
    asked = document.table("simulation").values.get("whole_plant")
    nights = bool(asked)
    # The plant may need the file's count of loops, so any complaint can wait for that.
    with suppress(ValueError):
        nights = is_whole(plants.build_plant(document.table("plant"))[0], asked)
    record = read_weather(path, options, nights=nights)
    sha256 = digest(path)
    if weather.values.get("sha256", sha256) != sha256:
        raise weather.error(
            "sha256",
            f"{path} has changed since these results were made. Restore it, or run it as it is "
            "now by naming it with --weather",
        )
    columns = record.dni.shape[1]
    if columns > 1:
        for key in weather.pick(_WIND):
            raise weather.error(key, f"{path} has each loop's DNI, so wind has no effect")
        if detail:
            raise weather.error(
                "cloud_detail", f"{path} has each loop's DNI, and cloud_detail needs one station's"
            )
    plant, notes = plants.build_plant(document.table("plant"), columns if columns > 1 else None)
    if is_whole(plant, asked) and not nights:
        record = read_weather(path, options, nights=True)
    if "t_ref" in document.table("reference").values:
        record = replace(record, t_ref=None)
    scenario = Scenario.from_weather(
        plant,
        replace(record, notes=notes + record.notes),
        wind=_wind(weather, record.wind),
        site=record.site if plant.collector and options.latitude is not None else None,
        name=path.name,
        cloud_detail=detail,
        seed=seed,
        whole_plant=asked,
    )
    return scenario, weather.values | {"file": str(path.resolve()), "sha256": sha256}


def _wind(weather: Table, wind: Wind) -> Wind:
    with weather.blamed():
        return replace(wind, **{_WIND[key]: value for key, value in weather.pick(_WIND).items()})


def _with_simulation(table: Table, scenario: Scenario) -> Scenario:
    plausible(table, "soiling", "shares of 1", 0, 1)
    plausible(table, "forecast_error", "shares of 1", 0, 1)
    for key in ("soiling_spread", "flow_spread"):
        plausible(table, key, "shares of 1", 0, MAX_SPREAD)
    for key in ("t_out", "t_in"):
        plausible(table, key, "°C", -50, scenario.plant.t_max + 50)
    plausible(table, "ground_wind", "m/s", 0, MAX_WIND)
    values = dict(table.values)
    if "ground_wind" in values and not is_whole(scenario.plant, values.get("whole_plant")):
        raise table.error("ground_wind", "only a whole plant reads ground_wind: set whole_plant")
    with table.blamed():
        if "hours" in values:
            hours = check.positive("hours", values.pop("hours"), scenario.duration / 3600)
            values["duration"] = 3600 * hours
        if "pyrheliometers" in values:
            count = check.integer("pyrheliometers", values["pyrheliometers"], 0, MAX_PYRHELIOMETERS)
            values["pyrheliometers"] = count or None  # TOML has no None
        return replace(scenario, **values)


def _with_timeline(document: Table, scenario: Scenario) -> Scenario:
    reference = document.table("reference")
    t_ref = build_reference(reference, scenario)
    events = [build_event(table, scenario) for table in document.tables("events")]
    missed = [f"event {number}" for number, event in enumerate(events, 1) if event is None]
    demand = build_demand(document.table("demand"), scenario)
    mode = build_modes(document.table("sequencer"), scenario)
    for name in _STEPPED:
        for number, step in enumerate(document.table(name).tables("steps"), 1):
            if instant(step, "at", scenario.start) >= scenario.duration:
                missed.append(f"{name} step {number}")
    notes = (f"outside the run, so of no effect: {', '.join(missed)}",) if missed else ()
    return replace(
        scenario,
        t_ref=t_ref,
        demand=demand,
        mode=mode,
        events=tuple(filter(None, events)),
        notes=scenario.notes + notes,
    )


def _versions() -> dict[str, str]:
    found = {
        "troughctl": _core.version(),
        "python": platform.python_version(),
        "platform": f"{platform.system()} {platform.machine()}",
    }
    for name in _LIBRARIES:
        for distribution in metadata.distributions(name=name):
            found.setdefault(name, distribution.version)
    return found


def _changes(then: dict[str, Any], now: dict[str, str]) -> tuple[str, ...]:
    changed = [
        f"{key} {then[key]} (now {now[key]})" for key in now if then.get(key, now[key]) != now[key]
    ]
    return (f"figures may differ from those made with {', '.join(changed)}",) if changed else ()
