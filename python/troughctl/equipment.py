"""What stands around the tubes: the mirrors that light them, and the sink that cools them."""

from dataclasses import dataclass

from troughctl import _checks as check


@dataclass(frozen=True, kw_only=True)
class Collector:
    """A trough that tracks the sun about a level axis."""

    length: float
    """Of one collector, m."""
    focal_length: float
    """Mean distance from mirror to tube, m."""
    row_spacing: float
    """Between the axes of neighbouring rows, m."""
    axis_azimuth: float = 0.0
    """Degrees clockwise from north: 0 is a north-south axis, and 90 an east-west one."""
    incidence_modifier: tuple[float, float, float] = (1.0, 0.0, 0.0)
    """(a, b, c) of a + (b θ + c θ²) / cos θ, with the incidence angle θ in radians."""
    width: float | None = None
    """From rim to rim, which casts the shadow, m. None is the plant's area a metre."""

    def __post_init__(self) -> None:
        check.positive("length", self.length)
        check.number("focal_length", self.focal_length, 0)
        check.positive("row_spacing", self.row_spacing)
        if self.width is not None:
            check.positive("width", self.width)
        check.number("axis_azimuth", self.axis_azimuth, 0, 360)
        terms = check.floats("incidence_modifier", self.incidence_modifier)
        if terms.shape != (3,):
            raise ValueError("incidence_modifier must be three coefficients")
        checked = tuple(check.number("incidence_modifier", term) for term in terms)
        object.__setattr__(self, "incidence_modifier", checked)


@dataclass(frozen=True, kw_only=True)
class SteamGenerator:
    """Returns the field's mixed outlet to its inlet, cooler and later."""

    drop: float = 80.0
    """K."""
    lag: float = 600.0
    """Time constant, s."""
    floor: float = 100.0
    """Coldest return, °C."""

    def __post_init__(self) -> None:
        check.number("drop", self.drop, 0, 700)
        check.number("lag", self.lag, 1)
        check.number("floor", self.floor, -50, 700)

    def _inlet(self, outlet: float) -> float:
        """In a steady state, °C."""
        return max(outlet - self.drop, self.floor)


@dataclass(frozen=True, kw_only=True)
class Headers:
    """The pipes to and from the loops, half cold and half hot, and the pump that drives them."""

    volume: float
    """Of fluid, m³ a loop."""
    metal_capacity: float = 0.0
    """J/K a loop."""
    heat_loss: float = 0.0
    """W for each kelvin above ambient, a loop."""
    pressure_drop: float = 0.0
    """Over the whole field with `flow_max` in every loop, Pa. It goes with the flow's square."""
    pump_efficiency: float = 0.85

    def __post_init__(self) -> None:
        check.positive("volume", self.volume)
        for name in ("metal_capacity", "heat_loss", "pressure_drop"):
            check.number(name, getattr(self, name), 0)
        check.positive("pump_efficiency", self.pump_efficiency, 1)
