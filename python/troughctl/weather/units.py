"""From the unit that a column's title or a row of units states, to W/m², °C and m/s."""

import re

from troughctl._checks import Floats
from troughctl.weather.record import WeatherError
from troughctl.weather.table import tidy

# After a slash the square may be anything, as a wrong code page garbles it.
_SUNLIGHT = re.compile(r"\b([km]?)(w[ ·.*-]?h|w|j) ?(?:/ ?|[·.*]?(?=c?m ?\^?[-−]?2))(c?)m")
_FOREIGN_SUNLIGHT = re.compile(r"\bbtu|\bft ?\^?2|\bk?cal ?/|langley|[(\[](ly|[mμu]?v)\b")
# A degree sign may be missing, garbled by a code page, or typed as º, which `tidy` makes an o.
_DEGREES = r"(°|\bdeg ?){0}\b|[(\[][^a-z\d()]{{0,4}}o?{0} ?[)\]]|\bo{0}$"
# A pattern, then the scale and offset that give our unit.
_TEMPERATURE = (
    (_DEGREES.format("f") + "|fahrenheit", 5 / 9, -160 / 9),
    (_DEGREES.format("k") + "|kelvin", 1.0, -273.15),
)
_OTHERS = {
    "t_ambient": _TEMPERATURE,
    "t_ref": _TEMPERATURE,
    "wind_speed": (
        (r"km/h|\bkph\b", 1 / 3.6, 0.0),
        (r"\bmph\b", 0.44704, 0.0),
        (r"\b(knots?|kts?|kn)\b", 1852 / 3600, 0.0),
    ),
}


def convert(values: Floats, signal: str, title: str, spacing: float) -> str | None:
    """In place. `spacing` is the seconds between rows. Returns a note, if one is due."""
    name = tidy(title)
    if signal not in ("dni", "ghi"):
        for pattern, scale, offset in _OTHERS.get(signal, ()):
            if re.search(pattern, name):
                values[:] = values * scale + offset
                break
        return None
    if not (unit := _SUNLIGHT.search(name)):
        if signal == "dni" and _FOREIGN_SUNLIGHT.search(name):
            raise WeatherError(f"the unit of {title[:60]!r} is not known: convert it to W/m²")
        return None
    prefix, quantity, centi = unit.groups()
    # Titles are in lower case here, but sunlight comes in megajoules and milliwatts.
    values *= {"": 1, "k": 1e3, "m": 1e6 if quantity == "j" else 1e-3}[prefix]
    values *= 1e4 if centi else 1
    if quantity == "w":
        return None
    values *= (1 if quantity == "j" else 3600) / spacing
    return f"{signal.upper()} is energy, taken as gathered over each row's {spacing / 60:g} min"
