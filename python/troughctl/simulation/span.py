"""When an event acts: on the control steps within its span."""

from dataclasses import dataclass
from math import inf

from troughctl import _checks as check


@dataclass(frozen=True, kw_only=True)
class Span:
    start: float = 0.0
    """s."""
    end: float = inf
    """s."""

    def __post_init__(self) -> None:
        check.number("an event's start", self.start, 0)
        if (
            not check.is_infinite(self.end)
            and check.number("an event's end", self.end) <= self.start
        ):
            raise ValueError(f"an event's end must be after its start ({self.start:g} s)")

    def _covers(self, time: float) -> bool:
        return self.start <= time < self.end
