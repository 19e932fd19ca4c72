"""A receiver's heat loss from its construction, after Forristall (NREL/TP-550-34169, 2003)."""

from collections.abc import Callable
from dataclasses import dataclass
from math import log, pi

import numpy as np

from troughctl._checks import Floats
from troughctl.materials import HeatLoss

WIND = 3.0  # m/s; a loss curve has no wind, which matters little behind intact glass
_KELVIN, _SIGMA, _GRAVITY, _GAS_CONSTANT = 273.15, 5.670e-8, 9.81, 8.314
_TORR, _ATMOSPHERE, _BOLTZMANN = 133.32, 101_325.0, 1.381e-23
# A steel fin at each 4.06 m of tube, whose root is 10 K below the tube.
_BRACKET_PITCH, _BRACKET_WIDTH, _BRACKET_PERIMETER = 4.06, 0.0508, 0.2032
_BRACKET_SECTION, _BRACKET_CONDUCTIVITY, _BRACKET_DROP = 1.613e-4, 48.0, 10.0


@dataclass(frozen=True)
class Gas:
    """An ideal one. Viscosity and conductivity are at 300 K, and rise as a power of it."""

    molar_mass: float
    heat_ratio: float
    molecule: float
    """Diameter, m."""
    viscosity: float
    conductivity: float
    prandtl: float

    def at(self, t: Floats, pressure: float) -> tuple[Floats, Floats]:
        """Kinematic viscosity and conductivity at K and Pa."""
        density = pressure * self.molar_mass / (_GAS_CONSTANT * t)
        return self.viscosity * (t / 300) ** 0.7 / density, self.conductivity * (t / 300) ** 0.8


AIR = Gas(0.02897, 1.39, 3.53e-10, 1.85e-5, 0.0263, 0.70)
ARGON = Gas(0.03995, 1.677, 3.8e-10, 2.27e-5, 0.0177, 0.67)
HYDROGEN = Gas(0.002016, 1.398, 2.4e-10, 8.96e-6, 0.183, 0.69)


@dataclass(frozen=True, kw_only=True)
class Envelope:
    """The glass round an absorber, and what is left of its vacuum."""

    inner: float
    outer: float
    inner_emittance: float
    outer_emittance: float
    gas: Gas
    torr: float


@dataclass(frozen=True, kw_only=True)
class Receiver:
    """An absorber in one state of repair."""

    diameter: float
    """Outer, m."""
    emittance: tuple[tuple[float, ...], tuple[float, ...]]
    """Temperatures in °C, and the coating's emittance at each."""
    envelope: Envelope | None
    """None if the glass is broken."""

    def loss(self, t_tube: Floats, t_ambient: Floats) -> Floats:
        """W/m at °C."""
        emittance = np.interp(t_tube, *self.emittance)
        tube, air = t_tube + _KELVIN, t_ambient + _KELVIN
        if (glass := self.envelope) is None:
            return _to_the_air(self.diameter, emittance, tube, air) + _brackets(tube, air)

        def inward(t: Floats) -> Floats:
            return _across_annulus(self.diameter, emittance, glass, tube, t)

        def surplus(t: Floats) -> Floats:
            return inward(t) - _to_the_air(glass.outer, glass.outer_emittance, t, air)

        return inward(_bisect(surplus, air, tube)) + _brackets(tube, air)


def loss_curve(mix: list[tuple[float, Receiver]], hottest: float) -> HeatLoss:
    """Of receivers in these shares, from ambient to `hottest` °C."""
    ambient = np.repeat([0.0, 20.0, 40.0], 30)
    above = np.tile(np.linspace(0, 1, 30), 3) * (max(hottest, 100) - ambient)
    tube = ambient + above
    loss = np.sum([share * receiver.loss(tube, ambient) for share, receiver in mix], axis=0)
    terms = np.column_stack([above, above**2, *(tube**power for power in range(5))])
    # Weighted, so that a night's small loss is as true as noon's.
    weight, scale = 1 / (loss + 0.05 * np.max(loss)), np.abs(terms).max(axis=0)
    fitted = np.linalg.lstsq(terms / scale * weight[:, None], loss * weight, rcond=None)[0] / scale
    return HeatLoss(above_ambient=(0.0, *fitted[:2]), absolute=tuple(fitted[2:]))


def _bisect(falling: Callable[[Floats], Floats], low: Floats, high: Floats) -> Floats:
    for _ in range(30):
        middle = (low + high) / 2
        short = falling(middle) > 0
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return low


def _cross_flow(diameter: float, air: Floats) -> Floats:
    """W/m²/K of a cylinder in the wind, by Zhukauskas."""
    viscosity, conductivity = AIR.at(air, _ATMOSPHERE)
    nusselt = 0.26 * (WIND * diameter / viscosity) ** 0.6 * AIR.prandtl**0.37
    return np.asarray(nusselt * conductivity / diameter)


def _to_the_air(diameter: float, emittance: Floats | float, surface: Floats, air: Floats) -> Floats:
    radiated = emittance * _SIGMA * (surface**4 - air**4)
    return pi * diameter * (radiated + _cross_flow(diameter, air) * (surface - air))


def _brackets(tube: Floats, air: Floats) -> Floats:
    film = _cross_flow(_BRACKET_WIDTH, air)
    fin = np.sqrt(film * _BRACKET_PERIMETER * _BRACKET_CONDUCTIVITY * _BRACKET_SECTION)
    return np.asarray(fin * np.maximum(tube - _BRACKET_DROP - air, 0) / _BRACKET_PITCH)


def _across_annulus(
    diameter: float, emittance: Floats, glass: Envelope, tube: Floats, t_glass: Floats
) -> Floats:
    gas, ratio, pressure = glass.gas, diameter / glass.inner, glass.torr * _TORR
    grey = emittance / (1 + emittance * ratio * (1 / glass.inner_emittance - 1))
    radiated = pi * diameter * grey * _SIGMA * (tube**4 - t_glass**4)
    mean, drop = (tube + t_glass) / 2, tube - t_glass
    viscosity, conductivity = gas.at(mean, pressure)
    # A thin gas conducts, with a jump of temperature at each wall (Ratzel, Hickox and Gartling).
    free_path = _BOLTZMANN * mean / (2**0.5 * pi * gas.molecule**2 * pressure)
    jump = (9 * gas.heat_ratio - 5) / (2 * gas.heat_ratio + 2) * free_path
    conducted = pi * diameter / (-diameter / 2 * log(ratio) + jump * (ratio + 1))
    # A thick one circulates (Raithby and Hollands).
    rayleigh = _GRAVITY * drop / mean * diameter**3 * gas.prandtl / viscosity**2
    carried = (gas.prandtl * rayleigh / (0.861 + gas.prandtl)) ** 0.25
    carried *= 2.425 / (1 + ratio**0.6) ** 1.25
    return np.asarray(radiated + np.maximum(conducted, carried) * conductivity * drop)
