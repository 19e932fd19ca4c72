"""What the controller is told at each step."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from troughctl import _checks as check
from troughctl.operation import Mode

MAX_PYRHELIOMETERS = 64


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
    dni: ArrayLike = ()
    """Direct normal irradiance, W/m²: each loop's, or one pyrheliometer's anywhere in the field."""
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
    t_collectors: ArrayLike | None = None
    """(loops, collectors) at each collector's middle, from the inlet on, °C."""
    collector_defocus: ArrayLike | None = None
    """(loops, collectors) since the last step, in place of `defocus`."""
    pyrheliometers: ArrayLike | None = None
    """The DNI of each of several, in place of `dni`, W/m². Their median counts."""
    advising: bool = False
    """True if the last decision was only advice, so that no valve or collector has disobeyed it."""
    t_header: float | None = None
    """Where the hot header leaves the field, °C. None takes the loops' mean outlet for it."""
    sun_elevation: float | None = None
    """Of the sun above the horizon, as seen along the collectors' axis, degrees."""
    wind: float | None = None
    """m/s."""
    demand: float | None = None
    """The most heat that the field is to deliver, W. None or inf is all that it can."""
    mode: Mode | str | None = None
    """What the plant's own sequencer has decided. None leaves that to the controller."""

    def __setstate__(self, pickled: tuple[None, dict[str, Any]]) -> None:
        # Through the constructor, so that fields newer than the pickle get their defaults.
        Measurement.__init__(self, **pickled[1])

    def _sun(self, loops: int) -> tuple[check.Floats, bool]:
        """The DNI readings, and whether they are each loop's own."""
        dni = check.floats("dni", self.dni)
        if self.pyrheliometers is None:
            check.one_or_each("dni", dni, loops)
            return np.atleast_1d(dni), dni.ndim == 1
        if dni.size:
            raise ValueError("give dni or pyrheliometers, not both")
        readings = np.atleast_1d(check.floats("pyrheliometers", self.pyrheliometers))
        if readings.ndim != 1 or not 1 <= readings.size <= MAX_PYRHELIOMETERS:
            raise ValueError(
                f"pyrheliometers must be 1 to {MAX_PYRHELIOMETERS} values, "
                f"not shape {readings.shape}"
            )
        return readings, False
