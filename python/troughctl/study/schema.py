"""The keys of a scenario file. Those of a dataclass follow its fields."""

import datetime as dt
from types import GenericAlias
from typing import Any, Literal

from troughctl._toml import schema_of
from troughctl.equipment import Collector, SteamGenerator
from troughctl.materials import Fluid, HeatLoss, Tube
from troughctl.plant import Plant
from troughctl.settings import Settings
from troughctl.weather import WeatherOptions

VERSION = 1

PARTS: dict[str, type] = {
    "fluid": Fluid,
    "heat_loss": HeatLoss,
    "tube": Tube,
    "collector": Collector,
    "steam_generator": SteamGenerator,
}
WEATHER_OPTIONS = schema_of(WeatherOptions)
SETTINGS = schema_of(Settings)
PI_GAINS = {"gain": float, "integral_time": float, "defocus_band": float}

_INSTANT = str | dt.time | dt.date | float
_CONTROLLER = {"name": str, "kind": Literal["recommended", "paper", "pi"], **SETTINGS, **PI_GAINS}

SCHEMA: dict[str, Any] = {
    "version": Literal[1],
    "name": str,
    "plant": {
        "preset": Literal["acurex", "acurex-tube", "commercial", "none"],
        **schema_of(Plant),
        "efficiency": float | list[float],
        **{name: schema_of(part) for name, part in PARTS.items()},
        "fluid": {**schema_of(Fluid), "temperature": list[float]},
        "heat_loss": {**schema_of(HeatLoss), "temperature": list[float], "loss": list[float]},
    },
    "weather": {
        "file": str,
        "sha256": str,
        **WEATHER_OPTIONS,
        "wind_speed": float,
        "wind_from": float,
    },
    "reference": {"t_ref": float, "steps": [{"at": _INSTANT, "t_ref": float}]},
    "simulation": {
        "hours": float,
        "t_out": float,
        "t_in": float,
        "soiling": float | list[float],
        "sensor_noise": float,
        "valve_lag": float,
        "forecast_error": float,
        "seed": int,
    },
    "events": [
        {
            "kind": Literal["outage", "derating"],
            "start": _INSTANT,
            "end": _INSTANT,
            "loop": int,
            "flow_limit": float,
        }
    ],
    "controller": _CONTROLLER,
    "compare": [_CONTROLLER],
    "versions": dict,
}

SYNONYMS = {
    "setpoint": "t_ref",
    "set_point": "t_ref",
    "pump_limit": "flow_limit",
    "pump": "flow_limit",
    "max_flow": "flow_max",
    "min_flow": "flow_min",
    "path": "file",
    "filename": "file",
    "duration": "hours",
    "noise": "sensor_noise",
    "forecast": "forecast_error",
    "clusters": "max_clusters",
    "controllers": "compare",
    "schedule": "steps",
    "type": "kind",
    "time": "at",
    "cp": "heat_capacity",
    "tz": "timezone",
}

_NAMED_AS_KEYS = {
    "weather": (*WEATHER_OPTIONS, "wind_speed", "wind_from"),
    "plant": ("loops", "flow_limit", "efficiency"),
    "reference": ("t_ref",),
    "simulation": ("hours", "soiling", "valve_lag", "seed"),
    "controller": (
        "optimise_reference",
        "max_clusters",
        "recluster_every",
        "method",
        "coordinator",
        "period",
        "horizon",
    ),
}
OVERRIDES: dict[str, tuple[str, str]] = {
    "weather": ("weather", "file"),
    "plant": ("plant", "preset"),
    "controller": ("controller", "kind"),
    "noise": ("simulation", "sensor_noise"),
    "forecast": ("simulation", "forecast_error"),
    **{key: (table, key) for table, keys in _NAMED_AS_KEYS.items() for key in keys},
}
"""The table and key that each flag, or keyword of the same name, sets."""

SWEPT: dict[str, tuple[str, str]] = {
    **{name: place for name, place in OVERRIDES.items() if place[0] != "weather"},
    **{name: OVERRIDES[name] for name in ("weather", "date", "wind_speed", "wind_from")},
    **{key: ("controller", key) for key in (*SETTINGS, *PI_GAINS)},
}
"""The table and key that each list under `[sweep]` sets."""

SCHEMA["sweep"] = {
    name: GenericAlias(list, SCHEMA[table][key]) for name, (table, key) in SWEPT.items()
}
