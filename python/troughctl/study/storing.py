"""The `[store]` table: how finely, and for which loops, a run's steps are stored."""

from dataclasses import dataclass
from math import ceil

from troughctl import _checks as check
from troughctl._toml import Table
from troughctl.study.timeline import duration

MAX_UNASKED = 100e6
"""Bytes of a time series, beyond which it is thinned."""
_BYTES_A_ROW, _BYTES_A_LOOP = 170, 48
_ROUND_INTERVALS = (60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, 86400)


@dataclass(frozen=True)
class Storing:
    loops: tuple[int, ...]
    """Numbered from 0."""
    every: float | None
    """s between rows. None is as finely as `MAX_UNASKED` allows."""

    def stride(self, steps: int, period: float) -> int:
        """Steps in a row."""
        every = self.every
        if every is None:
            if (size := self._size(steps)) <= MAX_UNASKED:
                return 1
            least = period * size / MAX_UNASKED
            every = next((span for span in _ROUND_INTERVALS if span >= least), least)
        return max(ceil(min(every / period, steps) - 1e-9), 1)

    def notes(self, steps: int, period: float) -> tuple[str, ...]:
        """If the steps are thinned unasked."""
        if self.every is not None or (stride := self.stride(steps, period)) == 1:
            return ()
        return (
            f"the time series has a row every {stride * period:g} s, as every step would take "
            f"about {self._size(steps) / 1e6:,.0f} MB. For every step, give --store-every 0 or "
            "every = 0 under [store]; --store-loops makes the rows shorter",
        )

    def _size(self, steps: int) -> int:
        return steps * (_BYTES_A_ROW + _BYTES_A_LOOP * len(self.loops))


def build_storing(table: Table, loops: int) -> Storing:
    """`loops` is the plant's count."""
    chosen = table.values.get("loops", list(range(1, loops + 1)))
    if not isinstance(chosen, list):
        chosen = [chosen] if chosen else []
    try:
        numbers = {check.integer("a stored loop", number, 1, loops) - 1 for number in chosen}
    except ValueError as error:
        raise table.error("loops", str(error)) from None
    every = duration(table, "every") if "every" in table.values else None
    return Storing(tuple(sorted(numbers)), every)
