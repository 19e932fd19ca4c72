"""What was wrong with a measurement."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from troughctl import _checks as check


@dataclass(frozen=True, slots=True)
class Fault:
    """One reading that the controller did not use."""

    signal: str
    """A field of `Measurement`, or "t_ref"."""
    loop: int | None
    """Counted from 0. None for a reading of the whole field."""
    reason: str
    """Either "invalid" or "frozen"; for the time also "repeated", "backward" or "gap"."""

    def __str__(self) -> str:
        where = "" if self.loop is None else f"[{self.loop}]"
        return f"{self.signal}{where}: {self.reason}"


# In the order of tc_fault's bits.
_OF_LOOP = (
    ("t_out", "invalid"),
    ("t_out", "frozen"),
    ("dni", "invalid"),
    ("dni", "frozen"),
    ("flow", "invalid"),
    ("defocus", "invalid"),
    ("t_collectors", "invalid"),
)
_OF_FIELD = (
    *((signal, "invalid") for signal in ("t_in", "t_ambient", "t_ref", "optics", "flow_limit")),
    *(("time", reason) for reason in ("invalid", "repeated", "backward", "gap")),
    ("pyrheliometers", "invalid"),
)


def name_faults(bits: int, loop_bits: NDArray[np.uint16]) -> tuple[Fault, ...]:
    """From the core's bits."""
    faults = [Fault(s, None, why) for k, (s, why) in enumerate(_OF_FIELD) if bits >> 16 + k & 1]
    for k, (signal, why) in enumerate(_OF_LOOP):
        if bits >> k & 1:
            faults += [Fault(signal, i, why) for i in np.flatnonzero(loop_bits >> k & 1).tolist()]
    return tuple(faults)


def read_in_service(
    reading: ArrayLike, last: NDArray[np.bool_] | None, loops: int
) -> tuple[NDArray[np.bool_], tuple[Fault, ...]]:
    """Which loops are in service. One whose reading is missing stays as it was, or else open."""
    if type(reading) is np.ndarray and reading.dtype == np.bool_ and reading.shape == (loops,):
        return reading.copy(), ()
    values = check.one_or_each("in_service", reading, loops)
    in_service, missing = values != 0, np.isnan(values).nonzero()[0]
    if missing.size and last is not None:
        in_service[missing] = last[missing]
    return in_service, tuple(Fault("in_service", loop, "invalid") for loop in missing.tolist())
