"""Values that can only be in the wrong unit."""

from collections.abc import Mapping

import numpy as np

from troughctl._toml import Table

# What a value may have been given in, as (scale, offset) to the right unit.
_SLIPS: Mapping[str, Mapping[str, tuple[float, float]]] = {
    "m³/s": {"l/s": (1e-3, 0), "m³/h": (1 / 3600, 0)},
    "°C": {"K": (1, -273.15), "°F": (5 / 9, -160 / 9)},
    "m": {"mm": (1e-3, 0)},
    "m²": {"cm²": (1e-4, 0), "mm²": (1e-6, 0)},
    "J/kg/K": {"kJ/kg/K": (1e3, 0)},
    "J/m/K": {"kJ/m/K": (1e3, 0)},
    "kg/m³": {"g/cm³": (1e3, 0)},
    "Pa s": {"mPa s": (1e-3, 0)},
    "W/m/K": {"mW/m/K": (1e-3, 0)},
    "shares of 1": {"%": (0.01, 0)},
}


def plausible(table: Table, key: str, unit: str, low: float, high: float) -> None:
    """Refuse any of a key's values outside `low` to `high`, and say what it may have meant."""
    for value in np.atleast_1d(table.values.get(key, [])).tolist():
        if low <= value <= high:
            continue
        message = f"{key} is in {unit}, and must be from {low:.4g} to {high:.4g}, not {value:g}"
        for wrong, (scale, offset) in _SLIPS[unit].items():
            if low <= (meant := value * scale + offset) <= high:
                message += f". If that is {value:g} {wrong}, write {meant:.5g}"
                break
        raise table.error(key, message)
