"""Readings or commands that come late."""

from collections import deque
from collections.abc import Sequence
from copy import deepcopy
from typing import Generic, TypeVar

from troughctl.simulation.failures import Failure

T = TypeVar("T")


class Delay(Generic[T]):
    """Hands values on `steps` late while one of the failures lasts, and otherwise at once."""

    def __init__(self, failures: Sequence[Failure], steps: int) -> None:
        self._failures = failures
        self._past: deque[T] = deque(maxlen=steps + 1)

    def passed(self, value: T, time: float) -> T:
        if not self._failures:
            return value
        self._past.append(deepcopy(value))
        late = any(failure._covers(time) for failure in self._failures)
        return deepcopy(self._past[0]) if late else value
