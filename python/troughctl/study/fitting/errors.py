"""How much each row's error counts.

An error is normal, with wider tails, and with one spread in the sun and another in the dark. Where
defocus is not logged, a sunny row may instead be defocused, which only ever leaves the real outlet
colder. The share of such rows is estimated too, so a log with none is fitted without bias.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from troughctl._checks import Floats
from troughctl.study.fitting.days import Mask

_TAIL = 3.0  # spreads, beyond which an error's pull grows no more
_LEAST_SPREAD = 0.05  # K
_DEFOCUS_SPREAD = 4.0  # at least, in spreads of the rest
_FIRST_SHARE = 0.2


@dataclass(frozen=True, eq=False)
class Errors:
    """What is believed of each row."""

    sunny: Mask
    defocused: Floats
    """The chance that it is."""
    spread: Floats
    """K."""
    pull: Floats
    """1, or less in the tails."""

    @classmethod
    def plain(cls, sunny: Mask, *, focus_logged: bool) -> Self:
        ones = np.ones(len(sunny))
        return cls(sunny, np.where(sunny & (not focus_logged), _FIRST_SHARE, 0.0), ones, ones)

    @property
    def weights(self) -> Floats:
        """That multiply the errors before they are squared, 1/K."""
        return np.asarray(np.sqrt((1 - self.defocused) * self.pull) / self.spread)

    def of(self, rows: Mask) -> Self:
        return type(self)(
            self.sunny[rows], self.defocused[rows], self.spread[rows], self.pull[rows]
        )

    def given(self, error: Floats) -> Self:
        """One step of expectation-maximisation. `error` is simulated minus measured, K."""
        spread, focused = np.empty_like(error), 1 - self.defocused
        for rows in (self.sunny, ~self.sunny):
            spread[rows] = max(
                _rms(error[rows] * np.sqrt(self.pull[rows]), focused[rows]), _LEAST_SPREAD
            )
        size = np.abs(error) / spread
        pull = _TAIL / np.maximum(size, _TAIL)
        if not self.defocused.any():
            return replace(self, spread=spread, pull=pull)
        share = min(float(self.defocused[self.sunny].mean()), 0.9)
        wide = np.maximum(_rms(error, self.defocused), _DEFOCUS_SPREAD * spread)
        surprise = np.where(size < _TAIL, size**2 / 2, _TAIL * (size - _TAIL / 2))
        # Of a half-normal against the rest.
        odds = 2 * share / (1 - share) * spread / wide
        odds *= np.exp(np.clip(surprise - (error / wide) ** 2 / 2, -50, 30))
        defocused = np.where(self.sunny & (error > 0), odds / (1 + odds), 0.0)
        return replace(self, defocused=defocused, spread=spread, pull=pull)


def _rms(values: Floats, weights: Floats) -> float:
    return float(np.sqrt(weights @ values**2 / max(weights.sum(), 1e-300)))
