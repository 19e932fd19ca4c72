"""A masked reading is a missing one, and a masked argument is misuse."""

from dataclasses import fields, replace

import numpy as np
import pytest

import troughctl as tc
from troughctl.simulation import Outage

pytestmark = pytest.mark.filterwarnings("error")

PLANT = tc.Plant.acurex(3)
GOOD = {
    "time": 30.0,
    "t_out": [248.0, 250.0, 251.0],
    "t_in": 170.0,
    "t_ambient": 25.0,
    "dni": [800.0] * 3,
    "optics": 0.9,
    "forecast": [[700.0] * 5] * 3,
    "in_service": [True] * 3,
    "flow_limit": 2.5e-3,
    "flow": [7e-4] * 3,
    "defocus": [0.0] * 3,
    "t_ref": [250.0] * 5,
}
CONTROLLERS = {
    "mpc": lambda: tc.Controller(PLANT, tc.Settings(coordinator="native")),
    "optimising": lambda: tc.Controller(
        PLANT, tc.Settings(coordinator="native", optimise_reference=True, max_clusters=2)
    ),
    "pi": lambda: tc.PIController(PLANT),
}
each_controller = pytest.mark.parametrize("make", CONTROLLERS.values(), ids=CONTROLLERS)


def step(controller, **changes):
    readings = GOOD | changes
    t_ref = readings.pop("t_ref")
    return controller.step(tc.Measurement(**readings), t_ref)


def outcome(make, **changes):
    step(controller := make(), time=0.0)
    decision = step(controller, **changes)
    return decision.flow.tolist(), decision.defocus.tolist(), decision.status, decision.faults


@each_controller
@pytest.mark.parametrize("name", GOOD)
def test_a_masked_reading_is_as_nan(make, name):
    masked = np.ma.array(GOOD[name], mask=False)
    assert outcome(make, **{name: masked}) == outcome(make)
    masked[(0,) * masked.ndim] = np.ma.masked
    expected = outcome(make, **{name: masked.astype(float).filled(np.nan)})
    if name not in ("forecast", "flow", "defocus"):
        assert expected[2] == "bad_reading"
        assert name in {fault.signal for fault in expected[3]}
    forms = [masked, list(masked), tuple(masked)] if masked.ndim else [masked, np.ma.masked]
    if masked.ndim == 1:
        forms.append(np.fromiter(masked, object))
    for form in forms:
        assert outcome(make, **{name: form}) == expected


@each_controller
@pytest.mark.parametrize("name", ["dni", "t_ref", "in_service"])
def test_one_masked_value_stands_for_a_whole_row(make, name):
    assert outcome(make, **{name: np.ma.masked}) == outcome(make, **{name: np.nan})


@each_controller
def test_a_loop_whose_service_is_unknown_stays_as_it_was(make):
    step(controller := make(), time=0.0, in_service=[False, True, True])
    decision = step(controller, in_service=np.ma.array([True, False, True], mask=[1, 1, 0]))
    assert (decision.flow > 0).tolist() == [False, True, True]
    assert list(map(str, decision.faults)) == ["in_service[0]: invalid", "in_service[1]: invalid"]


FULL = tc.Plant.commercial(3)
PARTS = FULL.fluid, FULL.heat_loss, FULL.tube, FULL.collector, FULL.steam_generator


@pytest.mark.parametrize(
    "whole",
    [FULL, *PARTS, tc.Settings(), Outage(loop=0, start=0.0)],
    ids=lambda x: type(x).__name__,
)
def test_a_masked_argument_is_refused_by_name(whole):
    for name in (item.name for item in fields(whole)):
        forms = [np.ma.masked]
        if isinstance(value := getattr(whole, name), float | tuple):
            forms.append(np.ma.array(value, mask=True))
        for form in forms:
            with pytest.raises(ValueError, match=name):
                replace(whole, **{name: form})


@pytest.mark.parametrize("name", ["efficiency", "flow_limit", "seed", "max_clusters", "hours"])
def test_a_masked_keyword_of_a_run_is_refused(name):
    with pytest.raises(ValueError, match=name):
        tc.run(**{name: np.ma.masked})
