"""The pipes that SAM lays out for a field, lumped into `Headers`."""

from dataclasses import dataclass, replace
from math import ceil, log10, pi

import numpy as np

from troughctl._sam.inputs import Inputs
from troughctl._sam.loop import Loop
from troughctl.equipment import Headers
from troughctl.fluids import Transport
from troughctl.materials import Fluid

# From Kelly and Kearney's piping model (NREL/SR-550-40165), as SAM uses it. Losses are in
# velocity heads.
_BALL_JOINTS, _LOOP_FITTINGS, _EXPANSION_BEND = 2 * 8.69, 10 + 2 * 1.8, 4 * 0.6
_LOOP_LEADS = 40.0  # m, from the headers and back
_PLANT_SPEED = 1.85  # m/s, round the pumps and the steam generator
_PLANT_RUN, _BLOCK_RUN = 265.0, 280.0  # m at the field's flow, and at the power block's
_KWH_PER_MW = 3.6  # J/K for each W


@dataclass(frozen=True, kw_only=True)
class Duty:
    """What the pipes are sized for."""

    loops: int
    fluid: Fluid
    transport: Transport
    t_in: float
    t_out: float
    flow: float
    """Of one loop at the design point, kg/s."""
    flow_max: float
    solar_multiple: float

    def density(self, t: float) -> float:
        """kg/m³."""
        return float(np.polyval(self.fluid.density[::-1], t))


@dataclass(frozen=True, kw_only=True)
class _Pipe:
    count: int
    """Of such pipes in the field. The oil passes through one."""
    length: float
    share: float
    """Of the field's flow."""
    bends: int
    exposed: float
    """The length for which SAM counts a heat loss."""
    diameter: float = 0.0


def headers_of(inputs: Inputs, loop: Loop, duty: Duty, heat: float) -> Headers:
    """`heat` is what one loop gives at the design point, W."""
    volume = surface = drop = 0.0
    roughness = inputs.number("HDR_rough", 0, 0.01, default=4.57e-5)
    for hot, t in enumerate((duty.t_in, duty.t_out)):
        for pipe in _pipes(inputs, loop, duty, bool(hot)):
            bore = pipe.diameter
            volume += pipe.count * pipe.length * pi / 4 * bore**2
            surface += pipe.count * pipe.exposed * pi * bore
            flow, heads = pipe.share * duty.loops * duty.flow_max, pipe.bends * _EXPANSION_BEND
            drop += _pressure_drop(duty, t, flow, bore, pipe.length, roughness / bore, heads)

    middle, bore = (duty.t_in + duty.t_out) / 2, loop.tubes.inner
    links = loop.count * loop.mirrors.gap + inputs.number("Row_Distance")
    heads, length = loop.count * _BALL_JOINTS + _LOOP_FITTINGS, loop.count * loop.mirrors.span
    length += links + _LOOP_LEADS
    drop += _pressure_drop(duty, middle, duty.flow_max, bore, length, loop.tubes.roughness, heads)
    indoors = (_PLANT_RUN + _BLOCK_RUN / duty.solar_multiple) / _PLANT_SPEED
    own = _LOOP_LEADS * pi / 4 * bore**2 + indoors * duty.flow / duty.density(middle)
    inertia = sum(inputs.number(f"mc_bal_{side}", 0, 100) for side in ("cold", "hot"))
    return Headers(
        volume=volume / duty.loops + own,
        metal_capacity=inertia * _KWH_PER_MW * heat,
        heat_loss=inputs.number("Pipe_hl_coef", 0, 100)
        * (surface / duty.loops + links * pi * bore),
        pressure_drop=drop,
        pump_efficiency=inputs.number("eta_pump", 0.01, 1, default=0.85),
    )


def _pipes(inputs: Inputs, loop: Loop, duty: Duty, hot: bool) -> list[_Pipe]:
    """One side's, from the power block to the farthest loop."""
    sections = inputs.whole("FieldConfig", 1, 100)
    if sections % 2 and sections != 1:
        raise inputs.error(f"FieldConfig must be 1 or an even number, not {sections}")
    runners, headers = _runners(inputs, loop, sections), _headers(inputs, duty.loops, sections)
    if inputs.number("custom_sf_pipe_sizes", default=0):
        return _custom(inputs, "rnr", runners, hot) + _custom(inputs, "hdr", headers, hot)
    # SAM steps through standard sizes to stay between two speeds. We take the middle one.
    side = "hot" if hot else "cold"
    limits = (inputs.spelling(f"V_hdr_{side}_{end}", f"V_hdr_{end}") for end in ("min", "max"))
    speed = sum(inputs.number(key, 0.05, 30) for key in limits) / 2
    area = duty.loops * duty.flow / duty.density(duty.t_out if hot else duty.t_in) / speed
    return [replace(p, diameter=(4 / pi * p.share * area) ** 0.5) for p in runners + headers]


def _runners(inputs: Inputs, loop: Loop, sections: int) -> list[_Pipe]:
    """Two go opposite ways from the power block, and each feeds a pair of headers at a time."""
    first = inputs.number("L_rnr_pb", 0, 1e4, default=25)
    pipes = [_Pipe(count=2, length=first, exposed=first, share=0.5, bends=0)]
    row = loop.count / 2 * (loop.mirrors.span + loop.mirrors.gap)
    row += inputs.number("northsouth_field_sep", 0, 1e4, default=20)
    for beyond in range(sections // 4, 0, -1):
        # With no pair of headers level with the power block, the first is only a row away.
        straight = row if len(pipes) == 1 and not sections % 4 else 2 * row
        bends = round(straight / inputs.number("L_rnr_per_xpan", 1, default=70))
        bends = max(bends, inputs.whole("Min_rnr_xpans", 0, 1000, 1))
        length = straight + bends * inputs.number("L_xpan_rnr", 0, 1000, default=20)
        share = 2 * beyond / sections
        pipes.append(_Pipe(count=2, length=length, exposed=length, share=share, bends=bends))
    return pipes


def _headers(inputs: Inputs, loops: int, sections: int) -> list[_Pipe]:
    """Each stretch ends at a pair of loops, one on either side."""
    stretches, spacing = ceil(loops / (2 * sections)), inputs.number("Row_Distance")
    offset = inputs.whole("offset_xpan_hdr", 0, 1000, 1)
    every = inputs.whole("N_hdr_per_xpan", 1, 100_000, 2)
    bend = inputs.number("L_xpan_hdr", 0, 1000, default=20)
    return [
        _Pipe(
            count=sections,
            length=2 * spacing + bend * (bends := int((index - offset) % every == 0)),
            exposed=spacing,
            share=(1 - index / stretches) / sections,
            bends=bends,
        )
        for index in range(stretches)
    ]


def _custom(inputs: Inputs, kind: str, pipes: list[_Pipe], hot: bool) -> list[_Pipe]:
    """SAM lists the cold pipes outward, and then the hot ones homeward."""
    sizes = []
    for key in (f"sf_{kind}_diams", f"sf_{kind}_lengths"):
        values = inputs.array(key).ravel()
        if values.size != 2 * len(pipes) or values.min() <= 0:
            raise inputs.error(f"{key} must be {2 * len(pipes)} values above zero for these loops")
        sizes.append((values[::-1] if hot else values)[: len(pipes)].tolist())
    return [
        replace(pipe, diameter=bore, length=run, exposed=run if kind == "rnr" else pipe.exposed)
        for pipe, bore, run in zip(pipes, *sizes, strict=True)
    ]


def _pressure_drop(
    duty: Duty, t: float, flow: float, bore: float, length: float, roughness: float, heads: float
) -> float:
    """Pa at kg/s, with Haaland's friction."""
    viscosity = duty.transport.viscosity(np.clip([t], *duty.transport.span)).item()
    reynolds = max(4 * flow / (pi * bore * viscosity), 2300)
    friction = (1.8 * log10((roughness / 3.7) ** 1.11 + 6.9 / reynolds)) ** -2
    return (friction * length / bore + heads) * 8 * flow**2 / (pi**2 * bore**4 * duty.density(t))
