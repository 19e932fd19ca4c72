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
    """Share of a pyrheliometer's changes that the feedforward follows at once."""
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
        hot_loop_weight=0.0,
        gain=3.28,
        integral_time=1950.0,
        derivative_time=8.61,
        scheduling=0.207,
        profile_weight=2.32,
        sun_weight=0.0617,
        defocus_margin=10.6,
        outlet_margin=1.45,
        defocus_band=17.4,
        defocus_lead=19.6,
    ),
    "subfields": Tuning(
        hot_loop_weight=0.127,
        gain=2.33,
        integral_time=2400.0,
        derivative_time=15.4,
        scheduling=0.0395,
        profile_weight=3.28,
        sun_weight=0.129,
        defocus_margin=7.71,
        outlet_margin=0.547,
        defocus_band=8.52,
        defocus_lead=17.9,
    ),
    "andasol": Tuning(
        hot_loop_weight=0.739,
        gain=0.779,
        integral_time=1500.0,  # found longer, but it must remove an offset within the hour
        derivative_time=52.3,
        scheduling=0.443,
        profile_weight=2.79,
        sun_weight=0.611,
        defocus_margin=15.8,
        outlet_margin=3.61,
        defocus_band=20.5,
        defocus_lead=29.6,
    ),
}
# s that oil takes to pass a loop at the most flow, in the plant that each was tuned on.
_PASSAGES = {"loop valves": 266.0, "subfields": 266.0, "andasol": 168.0}


def tuning_for(plant: Plant, period: float) -> Tuning:
    """That of the most similar built-in plant, gentler for a shorter loop or a longer period."""
    passage, kind = plant.flow_area * plant.length / plant.flow_max, "loop valves"
    if plant.subfields is not None:
        kind = min(("subfields", "andasol"), key=lambda kind: abs(_PASSAGES[kind] - passage))
    shorter, tuning = min(round(passage / _PASSAGES[kind], 2), 1), TUNED[kind]
    gain = tuning.gain * shorter * min(_TUNED_PERIOD / period, 1) ** 1.5
    times = {name: getattr(tuning, name) * shorter for name in ("integral_time", "derivative_time")}
    return replace(tuning, gain=gain, **times)
