"""Argument checks whose errors name the field."""

from collections.abc import Collection, Sequence
from math import inf, isfinite
from numbers import Integral, Real
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Labels: TypeAlias = NDArray[np.int32]

_PLAIN = frozenset({float, int, bool, np.float64})


def number(name: str, value: object, low: float = -inf, high: float = inf) -> float:
    """A finite number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not isfinite(value):
        raise ValueError(f"{name} must be a finite number, not {value!r}")
    result = float(value)
    if not low <= result <= high:
        span = f"at least {low:g}" if high == inf else f"from {low:g} to {high:g}"
        raise ValueError(f"{name} must be {span}, not {result:g}")
    return result


def positive(name: str, value: object, high: float = inf) -> float:
    """A finite number above zero."""
    result = number(name, value)
    if result <= 0:
        raise ValueError(f"{name} must be above zero, not {result:g}")
    return number(name, result, 0, high)


def is_infinite(value: object) -> bool:
    """Whether it is `inf`, which stands for never. A masked value is neither equal nor unequal."""
    return isinstance(value, Real) and value == inf


def integer(name: str, value: object, low: int, high: int) -> int:
    """A whole number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise ValueError(f"{name} must be a whole number, not {value!r}")
    if not low <= int(value) <= high:
        raise ValueError(f"{name} must be from {low} to {high}, not {value}")
    return int(value)


def choice(name: str, value: object, options: Collection[object]) -> None:
    """One of `options`."""
    if value not in tuple(options):
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}")


def floats(name: str, value: ArrayLike) -> Floats:
    """A new array of floats, of any shape. A masked value is NaN."""
    try:
        return np.array(_unmasked(value), dtype=np.float64, order="C")
    except (TypeError, ValueError, RecursionError) as error:
        raise ValueError(f"{name} must be numbers: {error}") from None


def _unmasked(value: object) -> object:
    """With NaN for each masked value, where NumPy would use what lies under the mask."""
    if type(value) in _PLAIN:
        return value
    if isinstance(value, np.ndarray):
        # The first test spares plain arrays the import of np.ma.
        if type(value) is not np.ndarray and isinstance(value, np.ma.MaskedArray):
            value = np.where(np.ma.getmaskarray(value), np.nan, value.data)
        return _unmasked(value.tolist()) if value.dtype.hasobject else value
    if isinstance(value, Sequence) and not isinstance(value, str | bytes):
        return value if _PLAIN.issuperset(map(type, value)) else list(map(_unmasked, value))
    return value


def number_or_nan(name: str, value: ArrayLike) -> float:
    """One reading, which may be missing or infinite."""
    array = floats(name, value)
    if array.ndim:
        raise ValueError(f"{name} must be one value, not shape {array.shape}")
    return float(array)


def one_or_each(name: str, value: ArrayLike, count: int, each: str = "loop") -> Floats:
    """A new array of `count` floats, from one value or from that many."""
    array = floats(name, value)
    if array.shape not in ((), (count,)):
        raise ValueError(
            f"{name} must be one value or one per {each} ({count}), not shape {array.shape}"
        )
    return np.full(count, array)


def per_loop_and_step(name: str, value: ArrayLike, loops: int, horizon: int) -> Floats:
    """A new (loops, horizon) array, from that or from one row for all loops."""
    array = floats(name, value)
    if array.shape not in ((horizon,), (loops, horizon)):
        raise ValueError(
            f"{name} must have shape ({loops}, {horizon}) or ({horizon},), not {array.shape}"
        )
    return np.full((loops, horizon), array)


def per_collector(name: str, value: ArrayLike, loops: int, collectors: int) -> Floats:
    """A new (loops, collectors) array, from just that shape."""
    array = floats(name, value)
    if array.shape != (loops, collectors):
        raise ValueError(
            f"{name} must have shape ({loops}, {collectors}), for the plant's loops and "
            f"collectors, not {array.shape}"
        )
    return array


def labels(name: str, value: ArrayLike, each: str) -> tuple[int, ...]:
    """A row of whole numbers from 0."""
    if floats(name, value).ndim != 1:
        raise ValueError(f"{name} must be one {each} number per loop")
    return tuple(integer(name, label, 0, 2**31 - 1) for label in value)  # type: ignore[union-attr]


def flag(name: str, value: object) -> None:
    """True or False."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, not {value!r}")


def each_within(name: str, values: Floats, low: float, high: float) -> None:
    """Every loop's value is from `low` to `high`."""
    for loop in np.flatnonzero(~((values >= low) & (values <= high)))[:1]:
        number(f"{name}[{loop}]", float(values[loop]), low, high)
