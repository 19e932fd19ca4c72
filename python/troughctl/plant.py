"""A solar field, described as data."""

from dataclasses import dataclass, field, replace
from math import ceil, pi
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from troughctl import _checks as check
from troughctl import _sam, materials
from troughctl.equipment import Collector, Headers, SteamGenerator
from troughctl.materials import Fluid, HeatLoss, Tube
from troughctl.operation import Operation

MAX_LOOPS = 100_000
MAX_COLLECTORS = 16
_PARTS: dict[str, tuple[type, ...]] = {
    "fluid": (Fluid,),
    "heat_loss": (HeatLoss,),
    "tube": (Tube, type(None)),
    "collector": (Collector, type(None)),
    "steam_generator": (SteamGenerator,),
    "headers": (Headers, type(None)),
    "operation": (Operation,),
}
_UNSTATED = SteamGenerator()  # told from an equal one by its identity
_TYPICAL_ABSORBED = 600.0  # W per m² of mirror
_USUAL_WARMING_RATE = 1 / 30  # K/s
_TYPICAL_RISE = 80.0  # K
_COLDEST_RETURN = 20.0  # °C


@dataclass(frozen=True, kw_only=True)
class Plant:
    """Parallel loops of one design, fed by one pump."""

    loops: int
    flow_limit: float
    """Most that the pump delivers to all loops together, m³/s."""
    efficiency: tuple[float, ...]
    """Share of the sunlight on each loop's mirrors that its tube absorbs."""
    mirror_area: float
    """Of one loop, m²."""
    length: float
    """Of one loop's tube, m."""
    flow_area: float
    """Inner cross-section of the tube, m²."""
    flow_min: float
    """Least flow through one loop, m³/s."""
    flow_max: float
    """Most flow through one loop, m³/s."""
    t_min: float
    """Lowest outlet temperature wanted, °C."""
    t_max: float
    """Highest outlet temperature allowed, °C."""
    fluid: Fluid
    heat_loss: HeatLoss
    tube: Tube | None = None
    """The metal wall, which brings transport delay with it. None is a lumped loop."""
    collector: Collector | None = None
    """The mirrors' geometry. With None, all the DNI counts wherever the sun stands."""
    steam_generator: SteamGenerator = field(default_factory=lambda: _UNSTATED)
    """What sets the inlet in a simulation. If left out, it is fitted to the plant."""
    t_design: float | None = None
    """The usual outlet reference, °C. None is midway between the limits."""
    collectors: int = 1
    """In a loop, each with a thermometer at its middle and its own defocus."""
    valve_stroke: float = 0.0
    """Time that a valve takes from shut to `flow_max`, s."""
    subfields: tuple[int, ...] | None = None
    """A number for each loop. Loops with one number share one valve; None is a valve on each."""
    headers: Headers | None = None
    """With them, a simulation includes the rest of the plant, and its nights."""
    operation: Operation = Operation()  # noqa: RUF009 - frozen, and older pickles need it
    """When the field starts, delivers, stows and protects itself."""

    def __post_init__(self) -> None:
        check.integer("loops", self.loops, 1, MAX_LOOPS)
        for name in ("flow_limit", "mirror_area", "length", "flow_area", "flow_min", "flow_max"):
            check.positive(name, getattr(self, name))
        efficiency = check.one_or_each("efficiency", self.efficiency, self.loops)
        check.each_within("efficiency", efficiency, 0, 1)
        object.__setattr__(self, "efficiency", tuple(efficiency.tolist()))
        if self.flow_max <= self.flow_min:
            raise ValueError(f"flow_max must be above flow_min ({self.flow_min:g} m³/s)")
        if check.number("t_max", self.t_max, 0, 700) <= check.number("t_min", self.t_min, -50):
            raise ValueError(f"t_max must be above t_min ({self.t_min:g} °C)")
        least = self.loops * self.flow_min
        if self.flow_limit < least * (1 - 1e-12):
            raise ValueError(
                f"flow_limit ({self.flow_limit:g} m³/s) is below the {least:g} m³/s that "
                f"{self.loops} loops need at their minimum flow"
            )
        if self.t_design is not None:
            check.number("t_design", self.t_design, -50, 700)
        for name, kinds in _PARTS.items():
            if not isinstance(part := getattr(self, name), kinds):
                raise ValueError(f"{name} must be a {kinds[0].__name__}, not {type(part).__name__}")
        if (mirrors := self.collector) and mirrors.row_spacing < (
            width := mirrors.width or self.aperture
        ):
            raise ValueError(f"row_spacing must be at least the aperture ({width:.3g} m)")
        self._settle_as_built()
        self.fluid._check_range(np.linspace(0, self.t_max + 100))
        if self.steam_generator is _UNSTATED:
            object.__setattr__(self, "steam_generator", fitting_steam_generator(self))

    def _settle_as_built(self) -> None:
        if check.integer("collectors", self.collectors, 1, MAX_COLLECTORS) > 1 and not self.tube:
            raise ValueError("collectors above 1 need a tube: a lumped loop has one temperature")
        check.number("valve_stroke", self.valve_stroke, 0, 3600)
        if self.subfields is not None:
            subfields = check.labels("subfields", self.subfields, "subfield")
            if len(subfields) != self.loops:
                raise ValueError(
                    f"subfields must have one number per loop ({self.loops}), not {len(subfields)}"
                )
            object.__setattr__(self, "subfields", subfields)

    def _valves(self) -> check.Labels | None:
        """Each loop's subfield, counted from 0 with no gaps."""
        if self.subfields is None:
            return None
        return np.unique(self.subfields, return_inverse=True)[1].astype(np.int32)

    @property
    def aperture(self) -> float:
        """Width of the mirrors, m."""
        return self.mirror_area / self.length

    @classmethod
    def from_sam(cls, source: _sam.Source, loops: int | None = None) -> Self:
        """The field in the inputs of NREL SAM's physical trough: a JSON file, or a dict."""
        return cls(**read_sam(source, loops).plant)

    @staticmethod
    def notes_on_sam(source: _sam.Source, loops: int | None = None) -> tuple[str, ...]:
        """What `from_sam` leaves out of these inputs, or takes otherwise than SAM does."""
        return read_sam(source, loops).notes

    @classmethod
    def acurex(
        cls,
        loops: int = 10,
        flow_limit: float | None = None,
        efficiency: ArrayLike = 0.6,
        *,
        tube: bool = False,
    ) -> Self:
        """The ACUREX field at Almería. The pump gives 0.9 l/s a loop unless told otherwise."""
        check.integer("loops", loops, 1, MAX_LOOPS)
        return cls(
            loops=loops,
            flow_limit=9 * loops / 1e4 if flow_limit is None else flow_limit,
            efficiency=tuple(check.one_or_each("efficiency", efficiency, loops)),
            mirror_area=267.4,
            length=142.0,
            flow_area=5.067e-4,
            flow_min=0.2e-3,
            flow_max=2e-3,
            t_min=220.0,
            t_max=305.0,
            fluid=materials.THERMINOL_55,
            heat_loss=materials.ACUREX_LOSS,
            tube=materials.ACUREX_TUBE if tube else None,
            steam_generator=SteamGenerator(),
            t_design=250.0,
        )

    @classmethod
    def commercial(
        cls,
        loops: int = 181,
        flow_limit: float | None = None,
        efficiency: ArrayLike = 0.72,
        *,
        tube: bool = True,
    ) -> Self:
        """NREL SAM's default loop, 293 to 391 °C. The pump can fill every loop unless told so."""
        check.integer("loops", loops, 1, MAX_LOOPS)
        t_in, t_out, inner = 293.0, 391.0, 0.076
        fluid = materials.THERMINOL_VP1
        density = float(np.polyval(fluid.density[::-1], (t_in + t_out) / 2))
        flow_max = 12 / density
        return cls(
            loops=loops,
            flow_limit=loops * flow_max if flow_limit is None else flow_limit,
            efficiency=tuple(check.one_or_each("efficiency", efficiency, loops)),
            mirror_area=8 * 656.0,
            length=8 * 115.0,
            flow_area=pi / 4 * inner**2,
            flow_min=1 / density,
            flow_max=flow_max,
            t_min=t_in,
            t_max=400.0,
            fluid=fluid,
            heat_loss=materials.ptr70_loss(dni=800.0, wind=3.0),
            tube=Tube.from_diameters(inner, 0.080, fluid) if tube else None,
            collector=Collector(
                length=115.0,
                focal_length=2.15,
                row_spacing=15.0,
                incidence_modifier=(1.0, 0.0327, -0.1351),
            ),
            steam_generator=SteamGenerator(drop=t_out - t_in, floor=250.0),
            t_design=t_out,
        )

    @classmethod
    def andasol(
        cls, loops: int = 156, flow_limit: float | None = None, efficiency: ArrayLike = 0.72
    ) -> Self:
        """An Andasol-type field as built: four collectors a loop, on four slow subfield valves."""
        plant, inner = cls.commercial(loops, efficiency=efficiency), 0.066
        flow_max = 0.75 * plant.flow_max  # 9 kg/s
        return replace(
            plant,
            flow_limit=loops * flow_max if flow_limit is None else flow_limit,
            mirror_area=4 * 817.0,
            length=4 * 144.0,
            flow_area=pi / 4 * inner**2,
            flow_max=flow_max,
            tube=Tube.from_diameters(inner, 0.070, plant.fluid),
            collector=Collector(
                length=144.0,
                focal_length=2.1,
                row_spacing=16.25,
                incidence_modifier=(1.0, 0.0506, -0.1763),
            ),
            collectors=4,
            valve_stroke=60.0,
            subfields=even_subfields(loops, min(4, loops)),
        )


def read_sam(source: _sam.Source, loops: int | None) -> _sam.Translation:
    """The keywords of a plant, and notes."""
    if loops is not None:
        check.integer("loops", loops, 1, MAX_LOOPS)
    return _sam.translate(source, loops, MAX_COLLECTORS)


def even_subfields(loops: int, count: int) -> tuple[int, ...]:
    """Runs of neighbouring loops, as equal as can be."""
    return tuple(loop * count // loops for loop in range(loops))


def valve_of_loops(plant: Plant) -> check.Labels:
    """Each loop's subfield, from 0. A loop with its own valve is one."""
    valves = plant._valves()
    return np.arange(plant.loops, dtype=np.int32) if valves is None else valves


def design_reference(plant: Plant) -> float:
    """The outlet to aim at when nothing else is said, °C."""
    return (plant.t_min + plant.t_max) / 2 if plant.t_design is None else plant.t_design


def delivery_temperature(plant: Plant) -> float:
    """The coldest oil that is of use, °C."""
    if plant.operation.t_delivery is not None:
        return plant.operation.t_delivery
    inlet = plant.steam_generator._inlet(design := design_reference(plant))
    return inlet + (design - inlet) / 3


def warming_rate(plant: Plant) -> float:
    """The fastest that a start-up may be, K/s. The paper's bare loops have no pipes to spare."""
    usual = _USUAL_WARMING_RATE if plant.collector or plant.headers else np.inf
    return usual if plant.operation.warming_rate is None else plant.operation.warming_rate


def freeze_temperature(plant: Plant) -> float:
    """Below which the oil is heated, °C; -inf for never."""
    stated = plant.operation.t_freeze
    return materials.usual_freeze_temperature(plant.fluid) if stated is None else stated


def fitting_steam_generator(plant: Plant) -> SteamGenerator:
    """Holds the inlet at `t_min`, or lower if that is too near the outlet to carry the heat."""
    design, fluid = design_reference(plant), plant.fluid
    t = min(max(design, 0), plant.t_max)
    per_kelvin = np.polyval(fluid.density[::-1], t) * np.polyval(fluid.heat_capacity[::-1], t)
    # Not from the pump or the efficiency, so that a sweep of those keeps one inlet.
    needed = _TYPICAL_ABSORBED * plant.mirror_area / (per_kelvin * plant.flow_max / 2)
    inlet = min(plant.t_min, max(design - ceil(min(float(needed), _TYPICAL_RISE)), _COLDEST_RETURN))
    return SteamGenerator(drop=float(min(plant.t_max - inlet, 700)), floor=float(inlet))
