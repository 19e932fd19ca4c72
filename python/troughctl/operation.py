"""How a field is run from night to night."""

from dataclasses import dataclass
from enum import StrEnum

from troughctl import _checks as check


class Mode(StrEnum):
    """What the field is doing."""

    PRODUCTION = "production"
    SHUT_DOWN = "shut_down"
    NIGHT = "night"
    FREEZE_PROTECTION = "freeze_protection"
    START_UP = "start_up"

    @property
    def delivers(self) -> bool:
        """Whether the oil goes to the power block. Otherwise it returns to the field's inlet."""
        return self in (Mode.PRODUCTION, Mode.SHUT_DOWN)


@dataclass(frozen=True, kw_only=True)
class Operation:
    """When a field starts, delivers, stows and protects itself."""

    t_delivery: float | None = None
    """Coldest oil that is of use, °C. None is a third of the way from design inlet to outlet."""
    t_freeze: float | None = None
    """Below this the oil is heated, °C. None is the usual one for a named fluid, or else never."""
    warming_rate: float | None = None
    """Fastest rise of the mixed outlet in a start-up, K/s; inf is no limit. None is 2 K a minute
    for a plant with a `collector` or `headers`, and otherwise inf."""
    stow_elevation: float = 10.0
    """Collectors stow when the sun, seen along their axis, is lower than this, degrees."""
    stow_wind: float = 25.0
    """And in more wind than this, m/s."""

    def __post_init__(self) -> None:
        for name in ("t_delivery", "t_freeze"):
            if getattr(self, name) is not None:
                check.number(name, getattr(self, name), -60, 700)
        for name in ("warming_rate", "stow_wind"):
            if (value := getattr(self, name)) is not None and not check.is_infinite(value):
                check.positive(name, value)
        check.number("stow_elevation", self.stow_elevation, 0, 80)
