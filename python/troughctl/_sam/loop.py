"""One of SAM's loops: its collectors and their receivers."""

from collections.abc import Callable
from dataclasses import dataclass
from math import prod
from typing import TypeVar

import numpy as np

from troughctl._sam.inputs import Inputs
from troughctl._sam.receiver import AIR, ARGON, HYDROGEN, Envelope, Receiver
from troughctl.equipment import Collector

_T = TypeVar("_T")
_GASES = {1: AIR, 26: ARGON, 27: HYDROGEN}
_MIRROR_FACTORS = ("TrackingError", "GeomEffects", "Rho_mirror_clean", "Dirt_mirror", "Error")
_TUBE_FACTORS = ("Shadowing", "Dirt_HCE", "alpha_abs", "Tau_envelope")
_HARD_VACUUM = 1e-9  # torr


@dataclass(frozen=True, kw_only=True)
class Mirrors:
    """A type of collector. Lengths are in m."""

    area: float
    width: float
    length: float
    """Of its lit tube."""
    span: float
    """From end to end."""
    gap: float
    focal_length: float
    efficiency: float
    modifier: tuple[float, ...]


@dataclass(frozen=True, kw_only=True)
class Tubes:
    """A type of receiver, as the mean of its variants."""

    inner: float
    outer: float
    roughness: float
    """As a share of the bore, which is how SAM uses it."""
    efficiency: float
    design_loss: float | None
    """W/m."""
    mix: tuple[tuple[float, Receiver], ...]
    """Empty if the file does not say how they are built."""


@dataclass(frozen=True, kw_only=True)
class Loop:
    """Collectors of one type in series."""

    count: int
    mirrors: Mirrors
    tubes: Tubes

    @property
    def area(self) -> float:
        """m²."""
        return self.count * self.mirrors.area

    @property
    def length(self) -> float:
        """m."""
        return self.count * self.mirrors.length

    @property
    def efficiency(self) -> float:
        """Optical, with the sun square on."""
        return self.mirrors.efficiency * self.tubes.efficiency


def read_loop(inputs: Inputs) -> Loop:
    """Refuses a loop whose collectors or receivers differ."""
    key = inputs.spelling("SCAInfoArray", "trough_loop_control")
    if key not in inputs:
        raise inputs.error(
            "trough_loop_control is missing, so these are not the inputs of a physical trough"
        )
    listed = inputs.array(key)
    if key == "SCAInfoArray" and listed.ndim == 2 and listed.shape[1] == 2:
        types = listed[: inputs.whole("nSCA", 1, len(listed), len(listed)), ::-1]
    elif listed.ndim == 1 and 1 <= listed[0] <= (listed.size - 1) // 3 and not listed[0] % 1:
        types = listed[1 : 1 + 3 * int(listed[0])].reshape(-1, 3)[:, :2]
    else:
        raise inputs.error(f"{key} does not list each collector of a loop with its receiver")
    if not np.isin(types, (1, 2, 3, 4)).all():
        raise inputs.error(f"{key} must name types of collector and receiver from 1 to 4")

    def only(read: Callable[[Inputs, int], _T], column: int, what: str) -> _T:
        used = sorted({int(number) for number in types[:, column]})
        first, *others = (read(inputs, number - 1) for number in used)
        if any(other != first for other in others):
            raise inputs.error(
                f"{key} mixes {what} types {used}, which differ; a loop can have only one"
            )
        return first

    return Loop(
        count=len(types), mirrors=only(_mirrors, 0, "collector"), tubes=only(_tubes, 1, "receiver")
    )


def collector_of(inputs: Inputs, loop: Loop) -> Collector:
    """Refuses an axis that is not level."""
    if tilt := inputs.number("tilt", default=0):
        raise inputs.error(f"tilt is {tilt:g}°, and only collectors on a level axis are modelled")
    mirrors = loop.mirrors
    return Collector(
        length=mirrors.length,
        width=mirrors.width,
        focal_length=mirrors.focal_length,
        row_spacing=inputs.number("Row_Distance", mirrors.width, 200),
        axis_azimuth=inputs.number("azimuth", -360, 360, default=0) % 180,
        incidence_modifier=_modifier(inputs, loop),
    )


def _modifier(inputs: Inputs, loop: Loop) -> tuple[float, float, float]:
    """Ours stands also for SAM's further terms, its cap at 1 and the light that it regains."""
    mirrors, angle = loop.mirrors, np.radians(np.arange(66.0))
    first, *higher = mirrors.modifier
    cosine, spill = np.cos(angle), mirrors.focal_length * np.tan(angle)
    share = np.clip(first * cosine + np.polyval([*higher[::-1], 0], angle), 0, cosine)
    # All but a loop's two end collectors catch what a neighbour spills across the gap.
    regained = max(loop.count - 2, 0) / loop.count * np.maximum(spill - mirrors.gap, 0)
    share *= np.maximum(1 - (spill - regained) / mirrors.length, 0)
    terms = np.column_stack([cosine, angle, angle**2])
    terms *= np.maximum(1 - spill / mirrors.length, 0)[:, None]
    fitted = np.linalg.lstsq(terms, share, rcond=None)[0]
    if (miss := np.abs(terms @ fitted - share).max()) > 0.01:
        inputs.notes.append(f"three terms follow IAM_matrix only within {miss:.1%} of the DNI")
    a, b, c = fitted.round(6).tolist()
    return a, b, c


def _mirrors(inputs: Inputs, kind: int) -> Mirrors:
    def value(key: str, low: float, high: float, default: float | None = None) -> float:
        return inputs.number(key, low, high, at=(kind,), default=default)

    if inputs.number("opt_model", default=3) != 3:
        raise inputs.error("opt_model asks for a table of optics; only IAM_matrix is modelled")
    if "IAM_matrix" not in inputs and "IamF0" in inputs:
        modifier = [value(f"IamF{power}", -10, 10) for power in range(3)]
    else:
        terms = range(np.atleast_2d(inputs.array("IAM_matrix")).shape[1])
        modifier = [inputs.number("IAM_matrix", -10, 10, at=(kind, power)) for power in terms]
    length = span = value("L_SCA", 1, 1000)
    if "L_aperture" in inputs and "ColperSCA" in inputs:
        length = value("L_aperture", 0.1, 1000) * value("ColperSCA", 1, 1000)
    if abs(length / span - 1) > 0.02:
        inputs.notes.append(
            f"as in SAM, a collector's tube is L_aperture × ColperSCA, {length:g} m, "
            f"though L_SCA is {span:g} m"
        )
    return Mirrors(
        area=value("A_aperture", 0.1, 20_000),
        width=value("W_aperture", 0.1, 20),
        length=length,
        span=span,
        gap=value("Distance_SCA", 0, 100, 1.0),
        focal_length=value("Ave_Focal_Length", 0, 20),
        efficiency=prod(value(key, 0.01, 1) for key in _MIRROR_FACTORS),
        modifier=tuple(modifier),
    )


def _tubes(inputs: Inputs, kind: int) -> Tubes:
    variants = range(np.atleast_2d(inputs.array("HCE_FieldFrac")).shape[1])
    shares = {(kind, v): inputs.number("HCE_FieldFrac", 0, 1, at=(kind, v)) for v in variants}
    if abs((total := sum(shares.values())) - 1) > 0.005:
        raise inputs.error(f"HCE_FieldFrac[{kind}] must add up to 1, not {total:g}")
    shares = {at: share for at, share in shares.items() if share}

    def mean(key: str, low: float, high: float, default: float | None = None) -> float:
        each = [inputs.number(key, low, high, at=at, default=default) for at in shares]
        return round(float(np.average(each, weights=list(shares.values()))), 9)

    if mean("Flow_type", 1, 2, 1) != 1:
        raise inputs.error("Flow_type asks for flow round a plug; only a plain tube is modelled")
    inner = mean("D_2", 0.001, 0.5)
    built = f"epsilon_3_{kind + 1}1" in inputs or "Design_loss" not in inputs
    return Tubes(
        inner=inner,
        outer=mean("D_3", inner + 1e-5, 0.5),
        roughness=mean("Rough", 0, 0.1, 4.5e-5),
        efficiency=sum(
            share * prod(inputs.number(key, 0, 1, at=at) for key in _TUBE_FACTORS)
            for at, share in shares.items()
        ),
        design_loss=mean("Design_loss", 0, 1e5) if "Design_loss" in inputs else None,
        mix=tuple((share, _receiver(inputs, at)) for at, share in shares.items() if built),
    )


def _receiver(inputs: Inputs, at: tuple[int, int]) -> Receiver:
    diameter, envelope = inputs.number("D_3", 0.001, 0.5, at=at), None
    if inputs.number(inputs.spelling("GlazingIntactIn", "GlazingIntact"), 0, 1, at=at):
        if (gas := inputs.number("AnnulusGas", at=at)) not in _GASES:
            raise inputs.error(f"AnnulusGas must be air (1), argon (26) or hydrogen (27): {gas:g}")
        inner = inputs.number("D_4", diameter + 1e-4, 1, at=at)
        outside = inputs.spelling("EPSILON_5", "EPSILON_4")
        envelope = Envelope(
            inner=inner,
            outer=inputs.number("D_5", inner, 1, at=at),
            inner_emittance=inputs.number("EPSILON_4", 0.01, 1, at=at),
            outer_emittance=inputs.number(outside, 0.01, 1, at=at),
            gas=_GASES[int(gas)],
            torr=max(inputs.number("P_a", 0, 2000, at=at), _HARD_VACUUM),
        )
    emittance = _emittance(inputs, f"epsilon_3_{at[0] + 1}{at[1] + 1}")
    return Receiver(diameter=diameter, emittance=emittance, envelope=envelope)


def _emittance(inputs: Inputs, key: str) -> tuple[tuple[float, ...], tuple[float, ...]]:
    table = np.atleast_2d(inputs.array(key))
    if table.size == 1:
        table = np.array([[0.0, table.item()]])
    # Older files have a row of temperatures over a row of emittances.
    for rows in (table, table.T):
        if rows.ndim == 2 and rows.shape[1] == 2:
            t, emittance = rows.T
            if (np.diff(t) > 0).all() and ((emittance >= 0) & (emittance <= 1)).all():
                return tuple(t.tolist()), tuple(emittance.tolist())
    raise inputs.error(f"{key} must be one emittance, or rising °C each with one from 0 to 1")
