"""Data sheets of common fluids. Polynomials are in °C, from the constant term up."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike

from troughctl import _checks as check

Curve = Callable[[check.Floats], check.Floats]


@dataclass(frozen=True, kw_only=True)
class Transport:
    """What decides how well a fluid takes heat from a wall."""

    viscosity: Curve
    """Pa s."""
    conductivity: Curve
    """W/m/K."""
    span: tuple[float, float]
    """Over which a film is worked out, °C."""

    @classmethod
    def from_table(
        cls, temperature: ArrayLike, viscosity: ArrayLike, conductivity: ArrayLike
    ) -> "Transport":
        """From rows in °C, Pa s and W/m/K."""
        t = check.floats("temperature", temperature)
        if t.ndim != 1 or not 2 <= np.unique(t).size == t.size or not np.isfinite(t).all():
            raise ValueError("temperature must be two or more finite values, each given once")
        return cls(
            viscosity=_between_rows("viscosity", t, viscosity),
            conductivity=_between_rows("conductivity", t, conductivity),
            span=(float(t.min()), float(t.max())),
        )


@dataclass(frozen=True, kw_only=True)
class Sheet:
    """One fluid."""

    names: tuple[str, ...]
    """The usual one first."""
    density: tuple[float, ...]
    heat_capacity: tuple[float, ...]
    transport: Transport
    valid: tuple[float, float]
    """Where it is a stable liquid and these figures hold, °C."""
    t_freeze: float
    """Below which plants heat it, °C."""


def _between_rows(name: str, temperature: ArrayLike, values: ArrayLike) -> Curve:
    """Interpolates the logarithm, since a viscosity falls by decades."""
    x, y = np.asarray(temperature, float), check.floats(name, values)
    if y.shape != x.shape or not (np.isfinite(y) & (y > 0)).all():
        raise ValueError(f"{name} needs one value above zero for each temperature")
    order = x.argsort()
    return lambda t: np.exp(np.interp(t, x[order], np.log(y[order])))


def _millipascal_seconds(rows: dict[int, float]) -> Curve:
    return _between_rows("viscosity", list(rows), [value / 1e3 for value in rows.values()])


# NREL SAM's correlations. Dowtherm A is the same eutectic of biphenyl and diphenyl oxide.
VP1 = Sheet(
    names=("Therminol VP-1", "Dowtherm A", "VP-1"),
    density=(1074.0, -0.6367, -7.762e-4),
    heat_capacity=(1509.0, 2.496, 7.888e-4),
    transport=Transport(
        viscosity=lambda t: 7.418e-3 * t ** (0.2877 - 0.3638 * np.log10(t)),
        conductivity=lambda t: 0.1381 - 8.708e-5 * t - 1.729e-7 * t**2,
        span=(100.0, 420.0),
    ),
    valid=(12.0, 400.0),
    t_freeze=150.0,
)

# The ACUREX field's density and heat capacity; the rest is from Solutia's bulletin.
THERMINOL_55 = Sheet(
    names=("Therminol 55",),
    density=(903.0, -0.672),
    heat_capacity=(1820.0, 3.478),
    transport=Transport(
        viscosity=_millipascal_seconds(
            {38: 17.87, 60: 7.93, 82: 4.27, 104: 2.64, 138: 1.524, 182: 0.892, 249: 0.492}
            | {316: 0.298}
        ),
        conductivity=Polynomial((0.1308, -1.17e-4)),
        span=(40.0, 315.0),
    ),
    valid=(-25.0, 315.0),
    t_freeze=-8.0,  # where it thickens to 300 mm²/s
)

# Fitted to CoolProp's values, which are from Dow's data.
SYLTHERM_800 = Sheet(
    names=("Syltherm 800",),
    density=(950.44, -0.76604, -5.7709e-4),
    heat_capacity=(1574.6, 1.7066),
    transport=Transport(
        viscosity=_millipascal_seconds(
            {0: 16.23, 40: 7.413, 80: 3.883, 120: 2.283, 160: 1.474, 200: 1.022, 280: 0.5597}
            | {360: 0.3148, 400: 0.226}
        ),
        conductivity=Polynomial((0.13878, -1.881e-4)),
        span=(20.0, 400.0),
    ),
    valid=(-40.0, 400.0),
    t_freeze=-40.0,
)

# 60 % sodium and 40 % potassium nitrate, by NREL SAM's correlations.
SOLAR_SALT = Sheet(
    names=("solar salt", "nitrate salt", "Hitec solar salt"),
    density=(2090.0, -0.636),
    heat_capacity=(1443.0, 0.172),
    transport=Transport(
        viscosity=Polynomial((22.714e-3, -1.2e-4, 2.281e-7, -1.474e-10)),
        conductivity=Polynomial((0.443, 1.9e-4)),
        span=(260.0, 600.0),
    ),
    valid=(238.0, 600.0),
    t_freeze=260.0,
)

# Fitted to CoolProp's values at 20 bar, which are IAPWS's.
WATER = Sheet(
    names=("pressurised water", "pressurized water", "water"),
    density=(1002.7, -0.16883, -2.6169e-3),
    heat_capacity=(4208.1, -1.3913, 1.3822e-2),
    transport=Transport(
        viscosity=_millipascal_seconds(
            {1: 1.727, 20: 1.001, 40: 0.653, 60: 0.4665, 80: 0.3546, 100: 0.2821, 120: 0.2325}
            | {160: 0.1708, 200: 0.1347}
        ),
        conductivity=Polynomial((0.5629, 1.8486e-3, -6.894e-6)),
        span=(10.0, 200.0),
    ),
    valid=(0.0, 200.0),
    t_freeze=10.0,
)

SHEETS = (VP1, THERMINOL_55, SYLTHERM_800, SOLAR_SALT, WATER)


def named(name: str) -> Sheet:
    """Whatever the case and the punctuation."""
    for sheet in SHEETS:
        if isinstance(name, str) and _bare(name) in map(_bare, sheet.names):
            return sheet
    known = ", ".join(repr(n) for n in (*VP1.names[:2], *(s.names[0] for s in SHEETS[1:])))
    raise ValueError(f"fluid {name!r} is none of {known}; give any other as a table")


def _bare(name: str) -> str:
    return re.sub(r"[^a-z0-9]", "", name.lower())
