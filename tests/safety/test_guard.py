"""The last guard, on every controller, from readings that no model has made."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from built_rig import commercial

import troughctl as tc

PLANT = commercial(3, valve_stroke=0.0)
STEADY = np.linspace(299, 385, 8)
MAKERS = {
    "mpc": lambda: tc.Controller(PLANT, tc.Settings(coordinator="native")),
    "mpc without diagnosis": lambda: tc.Controller(PLANT, tc.Settings(diagnose=False)),
    "mpc without estimator": lambda: tc.Controller(PLANT, tc.Settings(estimate=False)),
    "pi": lambda: tc.PIController(PLANT),
    "practice": lambda: tc.PlantPractice(PLANT),
}
# Its own defocus never acts, so all that it shows is the guard's.
CARELESS = {"defocus_margin": 0, "outlet_margin": 0, "defocus_band": 1e6, "defocus_lead": 0}
each_controller = pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)


class Feed:
    """Steady readings, but for loop 1."""

    def __init__(self, controller):
        self.controller, self.steps = controller, 0
        self.step()

    def step(self, t_out=391.0, collector=None, **more):
        self.steps += 1
        flicker = 0.01 * (self.steps % 2)
        t_collectors = np.tile(STEADY + flicker, (3, 1))
        if collector:
            t_collectors[1, collector[0]] = collector[1]
        readings = tc.Measurement(
            time=30.0 * self.steps,
            t_out=np.array([391, t_out, 391]) + flicker,
            t_in=293.0,
            t_ambient=25.0,
            dni=700.0,
            t_collectors=t_collectors,
            **more,
        )
        self.decision = self.controller.step(readings, 391.0)
        return self.decision


def careless():
    return Feed(tc.PlantPractice(PLANT, **CARELESS))


@each_controller
def test_no_flow_is_full_defocus_at_once(make):
    feed = Feed(make())
    decision = feed.step(flow=feed.decision.flow * [1, 0, 1])
    assert decision.collector_defocus[1].tolist() == [1] * 8
    assert decision.defocus[[0, 2]].max() < 0.2
    assert decision.status != "converged"


@each_controller
def test_a_pump_that_can_give_nothing_is_full_defocus(make):
    assert Feed(make()).step(flow_limit=0.0).defocus.tolist() == [1, 1, 1]


@each_controller
def test_a_reading_over_the_limit_turns_its_collector_and_is_said(make):
    feed = Feed(make())
    decision = feed.step(collector=(4, 404.0))
    assert decision.collector_defocus[1, 4] == 1
    assert decision.status == "over_limit"
    assert Feed(make()).step(t_out=404.0).collector_defocus[1, -1] == 1


def test_a_measured_flow_outranks_the_plan_but_not_advice():
    for advising, kept in ((False, 0.4), (True, 1.0)):
        feed = careless()
        flow = feed.decision.flow * [1, 0.4, 1]
        feed.step(flow=flow)
        decision = feed.step(flow=flow, advising=advising)
        assert 1 - decision.defocus == pytest.approx([1, kept, 1], abs=0.02)


def test_a_slow_valve_is_not_taken_for_a_stuck_one():
    feed = careless()
    for share in (0.2, 0.4, 0.6):
        assert feed.step(flow=share * feed.decision.flow).defocus.max() < 1e-3


def test_defocus_is_held_until_the_oil_is_well_under_the_limit():
    feed = careless()
    for t_out in np.arange(393.0, 403.0, 2):
        feed.step(t_out)
    outlets = (403, 400.5, 399, 398.8, 398, 398.1, 398)
    turned = [feed.step(t).collector_defocus[1, -1] for t in outlets]
    assert turned == pytest.approx([1, 1, 1, 1, 1 / 3, 0, 0], abs=0.01)


def test_only_a_fast_rise_toward_the_limit_forces_defocus():
    slow = careless()
    assert max(slow.step(t).defocus[1] for t in (393, 395, 397, 399)) < 1e-3
    fast = careless()
    fast.step(384.0)
    decision = fast.step(399.0)
    assert (decision.collector_defocus[1, -1], decision.status) == (1, "guarded")


def test_the_next_thermometer_guards_a_collector_that_has_none():
    feed = careless()
    assert feed.step(404.0, collector=(7, np.nan)).collector_defocus[1].round().tolist() == [
        0
    ] * 7 + [1]
    plant = tc.Plant.commercial(1)
    hot = tc.Measurement(time=0.0, t_out=[404.0], t_in=293.0, t_ambient=25.0, dni=700.0)
    decision = tc.PlantPractice(replace(plant, collectors=8), **CARELESS).step(hot, 391.0)
    assert decision.collector_defocus.tolist() == [[1] * 8]


@each_controller
def test_what_the_guard_holds_survives_a_pickle(make):
    feed = Feed(make())
    feed.step(404.0)
    feed.controller = pickle.loads(pickle.dumps(feed.controller))
    assert feed.step(399.5).collector_defocus[1, -1] == 1


def test_the_paper_s_preset_has_no_guard():
    feed = Feed(tc.Controller(PLANT, tc.Settings.paper()))
    assert not feed.step(410.0, flow=np.zeros(3)).defocus.any()


@pytest.mark.parametrize("signal", ["t_out", "t_in", "t_ambient", "dni", "optics", "flow", "time"])
def test_every_controller_finds_the_same_faults_in_the_readings(signal):
    good = {"time": 0.0, "t_out": [391.0] * 3, "t_in": 293.0, "t_ambient": 25.0, "dni": 700.0}
    found = set()
    for make in MAKERS.values():
        controller = make()
        controller.step(tc.Measurement(**good), 391.0)
        bad = {"t_out": [391.0, 0.0, np.nan], "time": -30.0}.get(signal, -999.0)
        found.add(
            controller.step(tc.Measurement(**good | {"time": 30.0, signal: bad}), 391.0).faults
        )
    (faults,) = found
    assert {fault.signal for fault in faults} == {signal}
