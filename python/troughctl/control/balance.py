"""One loop's steady energy balance, with properties at the mean of inlet and outlet."""

import numpy as np

from troughctl._checks import Floats
from troughctl.plant import Plant

_LEAST_RISE = 1.0


def polynomial(coefficients: tuple[float, ...], x: Floats) -> Floats:
    """Coefficients run from the constant term up."""
    # As np.polyval, which is several times slower on a few values.
    value = np.zeros(np.shape(x))
    for coefficient in reversed(coefficients):
        value = value * x + coefficient
    return np.asarray(value)


def heat_lost(plant: Plant, t_out: Floats, t_in: float, t_ambient: float) -> Floats:
    """By the whole loop, W."""
    mean, loss = (t_out + t_in) / 2, plant.heat_loss
    return plant.length * (
        polynomial(loss.above_ambient, mean - t_ambient) + polynomial(loss.absolute, mean)
    )


def heat_per_volume(plant: Plant, t_out: Floats, t_in: float) -> Floats:
    """Taken up by the oil, J/m³. It stays above zero, so that a flow can be found from it."""
    t_out = np.clip(t_out, t_in + _LEAST_RISE, max(plant.t_max + 100, t_in + _LEAST_RISE))
    mean, fluid = np.clip((t_out + t_in) / 2, 0, plant.t_max + 100), plant.fluid
    return polynomial(fluid.density, mean) * polynomial(fluid.heat_capacity, mean) * (t_out - t_in)
