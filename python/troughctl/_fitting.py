"""Polynomials from tables."""

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike

from troughctl import _checks as check


def fit_table(
    name: str, temperature: ArrayLike, values: ArrayLike, degree: int, tolerance: float
) -> tuple[float, ...]:
    """Coefficients that miss no row by more than `tolerance` of the largest value."""
    x, y = check.floats("temperature", temperature), check.floats(name, values)
    if x.ndim != 1 or y.shape != x.shape or x.size < 2:
        raise ValueError(f"{name} needs one value for each of two or more temperatures")
    if not (np.isfinite(x).all() and np.isfinite(y).all()):
        raise ValueError(f"the table of {name} has a missing or infinite value")
    if np.unique(x).size < x.size:
        raise ValueError(f"the table of {name} repeats a temperature")
    # A curve through every row could hide a wrong one, so a longer table keeps a row to spare.
    curve = Polynomial.fit(x, y, min(degree, max(x.size - 2, min(x.size - 1, 2))))
    miss = np.abs(curve(x) - y)
    row = int(miss.argmax())
    if miss[row] > tolerance * np.abs(y).max():
        raise ValueError(
            f"{name} fits no smooth curve within {tolerance:.0%}: at {x[row]:g} the table has "
            f"{y[row]:g} and the best curve {curve(x[row]):.4g}. Check that row, or keep only "
            "the temperatures at which the field runs"
        )
    return tuple(curve.convert().coef.tolist())
