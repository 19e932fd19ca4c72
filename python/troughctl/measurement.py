"""What the controller is told at each step."""

from dataclasses import dataclass

from numpy.typing import ArrayLike


@dataclass(slots=True, kw_only=True)
class Measurement:
    """The field's readings at one instant."""

    time: float
    """On any clock that runs forward, s."""
    t_out: ArrayLike
    """Each loop's outlet, °C."""
    t_in: float
    """The field's inlet, °C."""
    t_ambient: float
    """°C."""
    dni: ArrayLike
    """Direct normal irradiance, one value or one per loop, W/m²."""
    optics: float | None = None
    """Share of the DNI left after incidence, end and shading losses. None is 1."""
    forecast: ArrayLike | None = None
    """DNI at the end of each horizon step, (loops, horizon) or (horizon,), W/m². NaN is unknown."""
    in_service: ArrayLike | None = None
    """False for each loop that is shut. It gets no flow and full defocus."""
    flow_limit: float | None = None
    """What the pump can give now, in place of the plant's limit, m³/s."""
    flow: ArrayLike | None = None
    """Each loop's flow since the last step, if it may differ from the one decided, m³/s."""
    defocus: ArrayLike | None = None
    """Each loop's defocus since the last step, if it may differ from the one decided."""
