"""Plant practice's tuning, as `python -m bench practice` finds it."""

from dataclasses import dataclass, fields, replace

from troughctl import _checks as check
from troughctl.plant import Plant

_TUNED_PERIOD = 30.0


@dataclass(frozen=True, kw_only=True)
class Tuning:
    gain: float
    """Share of the most flow, for each share of the oil's rise that the error is."""
    integral_time: float
    """s."""
    derivative_time: float
    """s."""
    scheduling: float
    """The gain falls with the flow, to this power."""
    profile_weight: float
    """Of the collectors' mean distance from a steady rise, beside the outlet's error."""
    hot_loop_weight: float
    """Of the loops that are hotter than their subfield."""
    sun_weight: float
    """Share of the sun sensor's changes that the feedforward follows at once."""
    defocus_margin: float
    """Kelvins below `t_max` at which a collector's thermometer starts its defocus."""
    outlet_margin: float
    """The same for the outlet, which turns the last collector."""
    defocus_band: float
    """Kelvins from there to full defocus."""
    defocus_lead: float
    """Seconds of a thermometer's rise that are added to it."""

    def __post_init__(self) -> None:
        for item in fields(self):
            check.number(item.name, getattr(self, item.name), 0, 1e6)
        for name in ("integral_time", "defocus_band"):
            check.positive(name, getattr(self, name))


TUNED = {
    "loop valves": Tuning(
        hot_loop_weight=0,
        gain=3.9,
        integral_time=913.0,
        derivative_time=13.2,
        scheduling=0.178,
        profile_weight=1.98,
        sun_weight=0.14,
        defocus_margin=8.83,
        outlet_margin=4.38,
        defocus_band=8.82,
        defocus_lead=13.7,
    ),
    "subfields": Tuning(
        hot_loop_weight=0.438,
        gain=4.1,
        integral_time=2600.0,
        derivative_time=55.6,
        scheduling=0.108,
        profile_weight=1.6,
        sun_weight=0.298,
        defocus_margin=4.62,
        outlet_margin=1.09,
        defocus_band=10.4,
        defocus_lead=22.9,
    ),
}


def kind_of(plant: Plant) -> str:
    """Which of the built-in plants it is most like."""
    return "loop valves" if plant.subfields is None else "subfields"


def tuning_for(plant: Plant, period: float) -> Tuning:
    """A step at a longer period does no more than one at the period tuned for."""
    tuning = TUNED[kind_of(plant)]
    return (
        tuning
        if period <= _TUNED_PERIOD
        else replace(tuning, gain=tuning.gain * (_TUNED_PERIOD / period) ** 2)
    )
