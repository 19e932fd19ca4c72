"""Fluids and loss curves. Polynomials list their coefficients from the constant term up."""

from dataclasses import dataclass
from math import pi, sqrt
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from troughctl import _checks as check
from troughctl import fluids
from troughctl._fitting import fit_table
from troughctl.fluids import Transport

STEEL_DENSITY, STEEL_HEAT_CAPACITY = 7990.0, 515.0  # stainless, kg/m³ and J/kg/K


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
    def named(cls, name: str) -> Self:
        """Therminol VP-1 or 55, Dowtherm A, Syltherm 800, solar salt or pressurised water."""
        sheet = fluids.named(name)
        return cls(density=sheet.density, heat_capacity=sheet.heat_capacity)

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

    @classmethod
    def from_diameters(
        cls,
        inner: float,
        outer: float,
        fluid: Fluid,
        *,
        temperature: ArrayLike | None = None,
        viscosity: ArrayLike | None = None,
        conductivity: ArrayLike | None = None,
        metal_density: float = STEEL_DENSITY,
        metal_heat_capacity: float = STEEL_HEAT_CAPACITY,
    ) -> Self:
        """A bare tube, m, with the film of turbulent flow. The metal is stainless steel.

        A fluid that is not a named one needs a table in °C, Pa s and W/m/K.
        """
        if not isinstance(fluid, Fluid):
            raise ValueError(f"fluid must be a Fluid, not {type(fluid).__name__}")
        transport = transport_of(fluid, temperature, viscosity, conductivity)
        return cls(
            metal_capacity=wall_capacity(inner, outer, metal_density, metal_heat_capacity),
            diameter=inner,
            film=turbulent_film(inner, fluid, transport),
            film_range=transport.span,
        )


def sheet_of(fluid: Fluid) -> fluids.Sheet | None:
    """If it is a named one. Told by its values, so that a stored plant is recognised too."""
    values = (fluid.density, fluid.heat_capacity)
    return next((s for s in fluids.SHEETS if (s.density, s.heat_capacity) == values), None)


def usual_freeze_temperature(fluid: Fluid) -> float:
    """Below which plants heat this fluid, °C; -inf if it is not known."""
    return sheet.t_freeze if (sheet := sheet_of(fluid)) else -np.inf


def transport_of(
    fluid: Fluid,
    temperature: ArrayLike | None = None,
    viscosity: ArrayLike | None = None,
    conductivity: ArrayLike | None = None,
) -> Transport:
    """From the table if there is one, or else from the fluid's name."""
    if temperature is not None and viscosity is not None and conductivity is not None:
        return Transport.from_table(temperature, viscosity, conductivity)
    if viscosity is None and conductivity is None and (sheet := sheet_of(fluid)):
        return sheet.transport
    raise ValueError(
        "to work out the film, use a named fluid, or give the fluid's temperature, viscosity "
        "and conductivity"
    )


def wall_capacity(
    inner: float,
    outer: float,
    metal_density: float = STEEL_DENSITY,
    metal_heat_capacity: float = STEEL_HEAT_CAPACITY,
) -> float:
    """Of a bare tube, J/m/K."""
    if check.positive("inner", inner) >= check.positive("outer", outer):
        raise ValueError(f"the outer diameter must be above the inner ({inner:g} m), not {outer:g}")
    check.positive("metal_density", metal_density)
    check.positive("metal_heat_capacity", metal_heat_capacity)
    return metal_density * metal_heat_capacity * pi / 4 * (outer**2 - inner**2)


def turbulent_film(inner: float, fluid: Fluid, transport: Transport) -> tuple[float, ...]:
    """`Tube.film` by Dittus and Boelter."""
    t = np.linspace(*transport.span, 17)
    fluid._check_range(t)
    density = np.polyval(fluid.density[::-1], t)
    heat_capacity = np.polyval(fluid.heat_capacity[::-1], t)
    viscosity, conductivity = transport.viscosity(t), transport.conductivity(t)
    reynolds_per_flow = 4 * density / (pi * inner * viscosity)
    prandtl = viscosity * heat_capacity / conductivity
    film = 0.023 * reynolds_per_flow**0.8 * prandtl**0.4 * conductivity / inner
    # The correlation is no truer than this tolerance, and a sparse table has kinks.
    return fit_table("the film of this viscosity and conductivity", t, film, 4, 0.05)


ACUREX_TUBE = Tube(
    metal_capacity=7800 * 550 * 2.48e-4,
    diameter=0.0254,
    film=(2.17e6, -5.01e4, 453.0, -1.64, 2.1e-3),
    film_range=(100.0, 320.0),
)

THERMINOL_55 = Fluid.named("Therminol 55")

# Published per m² of mirror, of which ACUREX has 267.4 on 142 m of tube.
ACUREX_LOSS = HeatLoss(above_ambient=(0.0, -0.06133 * 267.4 / 142, 0.00249 * 267.4 / 142))

THERMINOL_VP1 = Fluid.named("Therminol VP-1")


def ptr70_loss(dni: float, wind: float) -> HeatLoss:
    """Schott's receiver (Burkholder and Kutscher 2009) at one DNI, W/m², and wind, m/s."""
    return HeatLoss(
        above_ambient=(4.05 - 1.7 * sqrt(wind), 0.247 + 0.0125 * sqrt(wind)),
        absolute=(0.0, 0.0, -0.00146 + 7.62e-8 * dni, 5.65e-6),
    )
