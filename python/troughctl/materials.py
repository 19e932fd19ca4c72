"""Fluids and loss curves. Polynomials list their coefficients from the constant term up."""

from dataclasses import dataclass
from math import pi, sqrt
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from troughctl import _checks as check
from troughctl._fitting import fit_table


def _settle_polynomial(owner: object, name: str, terms: int) -> None:
    coefficients = np.atleast_1d(check.floats(name, getattr(owner, name)))
    if coefficients.ndim != 1 or not 1 <= coefficients.size <= terms:
        raise ValueError(f"{name} must be 1 to {terms} polynomial coefficients")
    if not np.isfinite(coefficients).all():
        raise ValueError(f"{name} must have finite coefficients")
    object.__setattr__(owner, name, tuple(coefficients.tolist()))


@dataclass(frozen=True, kw_only=True)
class Fluid:
    """A heat-transfer fluid, as polynomials in °C of degree two or less."""

    density: tuple[float, ...]
    """kg/m³."""
    heat_capacity: tuple[float, ...]
    """J/kg/K."""

    def __post_init__(self) -> None:
        _settle_polynomial(self, "density", 3)
        _settle_polynomial(self, "heat_capacity", 3)

    @classmethod
    def from_table(
        cls, temperature: ArrayLike, *, density: ArrayLike, heat_capacity: ArrayLike
    ) -> Self:
        """Fit a data sheet in °C, kg/m³ and J/kg/K. A fit that misses by over 1 % is refused."""
        return cls(
            density=fit_table("density", temperature, density, 2, 0.01),
            heat_capacity=fit_table("heat_capacity", temperature, heat_capacity, 2, 0.01),
        )

    def _check_range(self, temperatures: check.Floats) -> None:
        for name in ("density", "heat_capacity"):
            bad = temperatures[np.polyval(getattr(self, name)[::-1], temperatures) <= 0]
            if bad.size:
                raise ValueError(f"the fluid's {name} is not above zero at {bad[0]:.0f} °C")


@dataclass(frozen=True, kw_only=True)
class HeatLoss:
    """Loss per metre of tube, W/m: the sum of two polynomials of degree four or less."""

    above_ambient: tuple[float, ...] = (0.0,)
    """In the tube's temperature minus the ambient, K."""
    absolute: tuple[float, ...] = (0.0,)
    """In the tube's temperature, °C."""

    def __post_init__(self) -> None:
        _settle_polynomial(self, "above_ambient", 5)
        _settle_polynomial(self, "absolute", 5)

    @classmethod
    def from_table(cls, above_ambient: ArrayLike, loss: ArrayLike) -> Self:
        """Fit losses in W/m at K above ambient. A fit that misses by over 3 % is refused."""
        return cls(above_ambient=fit_table("loss", above_ambient, loss, 4, 0.03))


@dataclass(frozen=True, kw_only=True)
class Tube:
    """The metal wall. Heat passes to the fluid at π × diameter × film(T) × flow^0.8, W/m/K."""

    metal_capacity: float
    """Of one metre, J/m/K."""
    diameter: float
    """Inner, m."""
    film: tuple[float, ...]
    """W/m²/K at 1 m³/s, as a polynomial in the fluid's °C of degree four or less."""
    film_range: tuple[float, float] = (0.0, 600.0)
    """Temperatures beyond which the film stays constant, °C."""

    def __post_init__(self) -> None:
        check.positive("metal_capacity", self.metal_capacity)
        check.positive("diameter", self.diameter)
        _settle_polynomial(self, "film", 5)
        span = check.floats("film_range", self.film_range)
        if span.shape != (2,) or not -100 <= span[0] <= span[1] <= 1000:
            raise ValueError("film_range must be a lowest and a highest temperature, in °C")
        object.__setattr__(self, "film_range", tuple(span.tolist()))
        if (np.polyval(self.film[::-1], np.linspace(*self.film_range)) <= 0).any():
            raise ValueError("film must be above zero throughout film_range")


ACUREX_TUBE = Tube(
    metal_capacity=7800 * 550 * 2.48e-4,
    diameter=0.0254,
    film=(2.17e6, -5.01e4, 453.0, -1.64, 2.1e-3),
    film_range=(100.0, 320.0),
)

THERMINOL_55 = Fluid(density=(903.0, -0.672), heat_capacity=(1820.0, 3.478))

# Published per m² of mirror, of which ACUREX has 267.4 on 142 m of tube.
ACUREX_LOSS = HeatLoss(above_ambient=(0.0, -0.06133 * 267.4 / 142, 0.00249 * 267.4 / 142))

THERMINOL_VP1 = Fluid(density=(1074.0, -0.6367, -7.762e-4), heat_capacity=(1509.0, 2.496, 7.888e-4))


def usual_freeze_temperature(fluid: Fluid) -> float:
    """Below which plants heat this fluid, °C; -inf if it is not known."""
    return 150.0 if fluid == THERMINOL_VP1 else -np.inf


def ptr70_loss(dni: float, wind: float) -> HeatLoss:
    """Schott's receiver (Burkholder and Kutscher 2009) at one DNI, W/m², and wind, m/s."""
    return HeatLoss(
        above_ambient=(4.05 - 1.7 * sqrt(wind), 0.247 + 0.0125 * sqrt(wind)),
        absolute=(0.0, 0.0, -0.00146 + 7.62e-8 * dni, 5.65e-6),
    )


def vp1_tube(inner: float, outer: float) -> Tube:
    """Stainless steel of these diameters, m, with Therminol VP-1's Dittus-Boelter film."""
    t = np.linspace(100, 420, 17)
    density = np.polyval(THERMINOL_VP1.density[::-1], t)
    heat_capacity = np.polyval(THERMINOL_VP1.heat_capacity[::-1], t)
    conductivity = 0.1381 - 8.708e-5 * t - 1.729e-7 * t**2
    viscosity = 7.418e-3 * t ** (0.2877 - 0.3638 * np.log10(t))
    reynolds_per_flow = 4 * density / (pi * inner * viscosity)
    prandtl = viscosity * heat_capacity / conductivity
    film = 0.023 * reynolds_per_flow**0.8 * prandtl**0.4 * conductivity / inner
    return Tube(
        metal_capacity=7990 * 515 * pi / 4 * (outer**2 - inner**2),
        diameter=inner,
        film=fit_table("film", t, film, 4, 0.01),
        film_range=(t[0], t[-1]),
    )
