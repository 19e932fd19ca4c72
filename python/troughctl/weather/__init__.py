"""Sunlight over a field: weather files, and the clouds that carry them from loop to loop."""

from troughctl.weather.options import WeatherOptions
from troughctl.weather.reading import read_weather
from troughctl.weather.record import WeatherError, WeatherRecord, Wind
from troughctl.weather.sky import Sky
from troughctl.weather.sun import Site

__all__ = [
    "Site",
    "Sky",
    "WeatherError",
    "WeatherOptions",
    "WeatherRecord",
    "Wind",
    "read_weather",
]
