"""Open a weather file of any known format."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path
from traceback import clear_frames

from troughctl.weather.formats import FORMATS
from troughctl.weather.layout import Layout
from troughctl.weather.loading import load
from troughctl.weather.options import WeatherOptions, option
from troughctl.weather.period import choices
from troughctl.weather.quality import mend
from troughctl.weather.record import WeatherError, WeatherRecord
from troughctl.weather.source import Text
from troughctl.weather.suspicions import suspicions
from troughctl.weather.table import Table, candidate_tables, tidy


def read_weather(
    path: str | PathLike[str], options: WeatherOptions | None = None, *, nights: bool = False
) -> WeatherRecord:
    """Read a file, choose the part to run, and mend it. `WeatherError` says why if it cannot.

    `nights` keeps the dark hours before the first light and after the last, for a whole plant.
    """
    options = options or WeatherOptions()
    with held_in_memory(path):
        try:
            record = _usable_part(Path(path), options, nights)
        except WeatherError as error:
            raise WeatherError(f"{path}: {error}") from None
        return replace(record, warnings=suspicions(record))


@contextmanager
def held_in_memory(path: str | PathLike[str]) -> Iterator[None]:
    """Blame a lack of memory on the weather file at `path`."""
    try:
        yield
    except MemoryError as error:
        clear_frames(error.__traceback__)  # they hold what was read so far
        raise WeatherError(f"{path}: it is too big for the memory available: split it") from None


def _usable_part(path: Path, options: WeatherOptions, nights: bool) -> WeatherRecord:
    readings = load(_detect(path, options), options)
    if readings.site and readings.origin is None:
        raise WeatherError(
            f"it has no dates, so no site can place the sun: name them with {option('date_column')}"
            ", or leave out the latitude and longitude"
        )
    if readings.site and readings.origin and readings.origin.tzinfo is None:
        raise WeatherError(
            "its times have no zone, which is needed to place the sun: "
            f"set {option('timezone')}, for example to Europe/Madrid or UTC+2"
        )
    errors = []
    for part in choices(readings, options):
        try:
            return mend(part, nights)
        except WeatherError as error:
            errors.append(error)
    raise errors[0]


def _detect(path: Path, options: WeatherOptions) -> Layout:
    tables = list(candidate_tables(path, options))
    wanted = set(map(tidy, options.dni_columns))
    without_dni = []
    for name in [options.format] if options.format else FORMATS:
        for table in tables:
            if layout := FORMATS[name](table, options):
                # A title such as "Date, 18 April" can pass for a header until DNI is looked for.
                if wanted & set(layout.table.names) if wanted else layout.dni:
                    return layout
                without_dni.append(layout)
        if without_dni:
            return max(without_dni, key=lambda layout: len(layout.table.titles))
    if options.format not in (None, "table"):
        raise WeatherError(f"it has no {options.format} header: check {option('format')}")
    columns = ""
    if tables:
        likeliest = max(tables, key=lambda t: (not _by_spaces(t), len(t.titles)))
        for key in ("time_column", "date_column"):
            if title := getattr(options, key):
                likeliest.named(title, key)
        columns = f" among {likeliest.listing()}"
    raise WeatherError(
        f"no known header was found: name its times with {option('time_column')} "
        f"and its DNI with {option('dni_column')}{columns}"
    )


def _by_spaces(table: Table) -> bool:
    return isinstance(table.source, Text) and table.source.delimiter == " "
