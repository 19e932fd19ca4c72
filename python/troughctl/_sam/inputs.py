"""SAM's inputs by name, with errors that name the file and the key."""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from math import inf
from pathlib import Path
from typing import Any

import numpy as np

from troughctl import _checks as check
from troughctl._text import decode

Source = str | os.PathLike[str] | Mapping[str, Any]

_MAX_BYTES = 200_000_000  # an export after a run holds a year of results


class Inputs:
    """One flat set of keys, whether or not the source has them in groups."""

    def __init__(self, source: Source) -> None:
        if not isinstance(source, Mapping | str | os.PathLike):
            raise ValueError(f"SAM's inputs must be a path or a dict, not {type(source).__name__}")
        self._name = "SAM's inputs" if isinstance(source, Mapping) else os.fspath(source)
        self._values: dict[str, Any] = {}
        self.notes: list[str] = []
        """What was taken otherwise than it was given."""
        for key, value in (source if isinstance(source, Mapping) else self._load()).items():
            if not isinstance(value, Mapping):
                self._values[key] = value
            elif key != "Outputs":  # which may be of a run with other inputs
                self._values.update(value)

    def _load(self) -> Mapping[str, Any]:
        path = Path(self._name)
        if not path.is_file():
            raise self.error("there is no such file")
        if path.suffix.lower() == ".sam":
            raise self.error("this is a SAM project; in SAM, use Generate code, then JSON")
        if path.stat().st_size > _MAX_BYTES:
            raise self.error(f"larger than the limit of {_MAX_BYTES // 10**6} MB")
        try:
            values = json.loads(decode(path.read_bytes())[0])
        except (ValueError, RecursionError) as error:
            raise self.error(f"not valid JSON: {error}") from None
        if not isinstance(values, dict):
            raise self.error("must hold one JSON object of SAM's inputs")
        return values

    def __contains__(self, key: str) -> bool:
        return self._values.get(key) is not None

    def error(self, message: str) -> ValueError:
        """An error that names the file."""
        return ValueError(f"{self._name}: {message}")

    @contextmanager
    def blamed(self, keys: str = "") -> Iterator[None]:
        """Name the file, and these keys, in a `ValueError` that does not yet."""
        try:
            yield
        except ValueError as error:
            if str(error).startswith(f"{self._name}: "):
                raise
            raise self.error(f"{keys}: {error}" if keys else str(error)) from None

    def spelling(self, key: str, *older: str) -> str:
        """The name under which this file has a key."""
        return next((name for name in (key, *older) if name in self), key)

    def array(self, key: str) -> check.Floats:
        """Finite numbers, of any shape."""
        if key not in self:
            raise self.error(f"{key} is missing")
        with self.blamed():
            values = check.floats(key, self._values[key])
        if not values.size or not np.isfinite(values).all():
            raise self.error(f"{key} has a missing or infinite value")
        return values

    def number(
        self,
        key: str,
        low: float = -inf,
        high: float = inf,
        *,
        at: tuple[int, ...] = (),
        default: float | None = None,
    ) -> float:
        """One value, or the one `at` a place in a list or a matrix."""
        if default is not None and key not in self:
            return default
        values, name = self.array(key), key + "".join(f"[{index}]" for index in at)
        if values.size == 1 and not any(at):
            value = values.item()
        elif values.ndim == len(at) and all(np.less(at, values.shape)):
            value = float(values[at])
        else:
            wanted = f"has no {name}" if at else "must be one number"
            raise self.error(f"{key} {wanted}: its shape is {values.shape}")
        with self.blamed():
            return check.number(name, value, low, high)

    def whole(self, key: str, low: int, high: int, default: int | None = None) -> int:
        """SAM writes these as floats."""
        if (value := self.number(key, low, high, default=default)) % 1:
            raise self.error(f"{key} must be a whole number, not {value:g}")
        return int(value)
