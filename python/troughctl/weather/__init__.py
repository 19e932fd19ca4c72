"""Sunlight over a field: weather files, and the clouds that carry them from loop to loop."""

from typing import TYPE_CHECKING

from troughctl._lazy import on_first_use

__all__ = [
    "Site",
    "Sky",
    "WeatherError",
    "WeatherOptions",
    "WeatherRecord",
    "Wind",
    "read_weather",
]

if TYPE_CHECKING:
    from troughctl.weather.options import WeatherOptions
    from troughctl.weather.reading import read_weather
    from troughctl.weather.record import WeatherError, WeatherRecord, Wind
    from troughctl.weather.sky import Sky
    from troughctl.weather.sun import Site
else:
    __getattr__, __dir__ = on_first_use(
        __name__,
        {
            "Site": "sun",
            "Sky": "sky",
            "WeatherError": "record",
            "WeatherOptions": "options",
            "WeatherRecord": "record",
            "Wind": "record",
            "read_weather": "reading",
        },
    )
