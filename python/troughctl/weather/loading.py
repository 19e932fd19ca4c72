"""Read the rows that a layout describes."""

import re
from array import array
from collections.abc import Sequence

import numpy as np

from troughctl._checks import Floats
from troughctl.weather.layout import Layout
from troughctl.weather.options import WeatherOptions, option
from troughctl.weather.record import Readings, WeatherError
from troughctl.weather.sun import Site
from troughctl.weather.timeline import Timeline
from troughctl.weather.units import convert

MAX_LOOPS = 10_000
MAX_VALUES = 100_000_000


def load(layout: Layout, options: WeatherOptions) -> Readings:
    """The file's signals, with the user's choices of column, site and temperature."""
    table, signals = layout.table, dict(layout.signals)
    if len(options.dni_columns or layout.dni) > MAX_LOOPS:
        raise WeatherError(f"it is over the limit of DNI for {MAX_LOOPS} loops")
    dni = [table.named(title, "dni_column") for title in options.dni_columns] or layout.dni
    if not dni:
        raise WeatherError(
            "it has no 'Direct Normal' or 'DNI' column, and troughs use only direct sunlight: "
            f"export it again with one, or set {option('dni_column')} to one of {table.listing()}"
        )
    if options.t_ambient is not None:
        signals.pop("t_ambient", None)
    elif options.t_ambient_column:
        signals["t_ambient"] = table.named(options.t_ambient_column, "t_ambient_column")
    columns = [*signals.values(), *dni]
    timeline = Timeline(layout, options)
    values, titles, notes = read_rows(layout, columns, timeline)
    time, origin, order = timeline.resolve()
    spacing = float(np.median(np.diff(time)))
    for series, signal, title in zip(
        values.T, [*signals, *["dni"] * len(dni)], titles, strict=True
    ):
        if (note := convert(series, signal, title, spacing)) and note not in notes:
            notes.append(note)
    found = dict(zip(signals, values[::order].T, strict=False))
    if options.t_ambient is not None:
        found["t_ambient"] = np.full_like(time, options.t_ambient)
    if timeline.typical_year:
        notes.append(f"a typical year: its months are all dated {timeline.typical_year}")
    site = layout.site
    if options.latitude is not None and options.longitude is not None:
        site = Site(latitude=options.latitude, longitude=options.longitude)
    return Readings(
        time=time,
        origin=origin,
        dni=values[::order, len(signals) :],
        signals=found,
        site=site,
        typical_year=timeline.typical_year,
        notes=tuple(notes),
    )


def read_rows(
    layout: Layout, columns: Sequence[int], timeline: Timeline
) -> tuple[Floats, list[str], list[str]]:
    """The columns' values, their titles with any rows of units, and notes."""
    table, values = layout.table, array("d")
    width = len(table.titles)
    titles = [table.titles[column] for column in columns]
    footer: list[str] = []
    for line, cells in table.rows():
        try:
            timeline.add(line, *layout.stamp_of(cells))
        except ValueError as error:
            if not _is_prose(cells):
                raise WeatherError(f"line {line}: {error}") from None
            if values:
                footer.append(f"line {line}: {error}")
                continue
            # Above the first reading it is a row of units.
            for index, column in enumerate(columns):
                titles[index] += f" ({cells[column]})" if cells[column] else ""
            continue
        if footer:
            raise WeatherError(footer[0])
        try:
            if len(cells) > width and not layout.ragged and any(map(str.strip, cells[width:])):
                raise ValueError(f"{len(cells)} cells under {width} column names")
            values.extend(table.numbers(cells, columns))
        except ValueError as error:
            raise WeatherError(f"line {line}: {error}") from None
        if len(values) > MAX_VALUES:
            raise WeatherError(f"it is over the limit of {MAX_VALUES:,} readings: split it")
    if len(timeline) < 2:
        raise WeatherError("it needs at least two rows of readings")
    # The formats with a legend always have one, so it is no news.
    noted = footer and not layout.may_be_typical
    notes = [f"lines of text below the readings left out: {len(footer)}"] if noted else []
    return np.asarray(values).reshape(len(timeline), -1), titles, notes


def _is_prose(cells: Sequence[str]) -> bool:
    """Units, a legend or a total: it has no numbers, or starts with a word that is no month."""
    filled = [cell for cell in map(str.strip, cells) if cell]
    if not any(re.fullmatch(r"[-+]?\d[\d.,]*", cell) for cell in filled):
        return True
    return not re.match(r"[-+]?\d|[A-Za-z]{3,9}\W+\d\d?\W+\d\d", filled[0])
