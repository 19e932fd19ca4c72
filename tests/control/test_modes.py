"""The modes, from readings that are made up step by step."""

import pickle
from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest
from built_rig import BuiltRig, clouds, commercial, setting

import troughctl as tc
from bench.control import built, dawn
from troughctl.control.balance import heat_per_volume
from troughctl.simulation import Scenario

PLANT = tc.Plant.commercial(3)
MAKERS = {
    "mpc": lambda plant: tc.Controller(plant, tc.Settings(coordinator="native", diagnose=False)),
    "pi": tc.PIController,
    "practice": tc.PlantPractice,
}
each_controller = pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)


class Feed:
    def __init__(self, controller):
        self.controller, self.steps = controller, 0

    def run(self, minutes, t_out=391.0, t_in=293.0, dni=800.0, **more):
        for _ in range(max(int(2 * minutes), 1)):
            self.steps += 1
            outlets = np.full(3, t_out + 0.01 * (self.steps % 2))
            readings = tc.Measurement(
                time=30.0 * self.steps, t_out=outlets, t_in=t_in, t_ambient=15.0, dni=dni, **more
            )
            decision = self.controller.step(readings, 391.0)
        return decision


@each_controller
def test_a_day_goes_through_every_mode(make):
    feed = Feed(make(PLANT))
    day = [
        ("night", {"t_out": 200, "t_in": 205.0, "dni": 0.0}),
        ("freeze_protection", {"t_out": 149, "t_in": 152.0, "dni": 0.0}),
        ("freeze_protection", {"t_out": 153, "t_in": 158.0, "dni": 0.0}),
        ("night", {"t_out": 157, "t_in": 160.0, "dni": 0.0}),
        ("night", {"t_out": 157, "t_in": 160.0, "dni": 500.0, "sun_elevation": 8.0}),
        ("start_up", {"t_out": 170, "t_in": 160.0, "dni": 500.0, "sun_elevation": 12.0}),
        ("start_up", {"t_out": 340, "t_in": 280.0, "t_header": 320.0}),
        ("production", {"t_out": 345, "t_in": 285.0, "t_header": 330.0}),
        ("shut_down", {"t_out": 380, "dni": 200.0, "sun_elevation": 9.0}),
        ("night", {"t_out": 315, "dni": 0.0, "sun_elevation": -5.0}),
    ]
    for mode, readings in day:
        decision = feed.run(2, **readings)
        assert decision.mode == mode
        assert decision.mode.delivers == (mode in ("production", "shut_down"))
        assert (decision.defocus == 1).all() or readings.get("sun_elevation", 90) >= 10
        if mode in ("night", "freeze_protection"):
            assert decision.flow.max() <= 2 * PLANT.flow_min


@each_controller
@pytest.mark.parametrize("dni", [0.0, 60.0])
def test_a_warm_inlet_is_not_pumped_through_cold_loops(make, dni):
    assert Feed(make(PLANT)).run(10, 230, 250.0, dni).flow.max() <= 2 * PLANT.flow_min


@each_controller
@pytest.mark.parametrize("t_out", [200.0, np.nan])
def test_an_outlet_that_stands_still_or_is_lost_at_night_starts_no_pump(make, t_out):
    controller = make(PLANT)
    for step in range(40):
        outlets = [200.0, 200.0, t_out]
        night = tc.Measurement(time=30.0 * step, t_out=outlets, t_in=205.0, t_ambient=5.0, dni=0.0)
        assert controller.step(night, 391.0).flow.max() <= 2 * PLANT.flow_min


@each_controller
def test_a_wrong_reading_does_not_drag_a_hot_field_down_to_a_ramp(make):
    feed = Feed(make(PLANT))
    assert feed.run(0, 200.0, 190.0).mode == "start_up"
    assert feed.run(1).t_ref > 370


@each_controller
def test_a_cloud_or_a_hovering_temperature_makes_no_mode_chatter(make):
    feed = Feed(make(PLANT))
    feed.run(1)
    assert feed.run(25, 340, dni=0.0).mode == "production"
    assert feed.run(6, 335, dni=0.0).mode == "shut_down"
    assert feed.run(0, 335).mode == "shut_down"
    assert feed.run(1, 335).mode == "production"
    random = np.random.default_rng(0)
    modes = [
        feed.run(0, 325 + random.normal(0, 2), dni=random.choice([0.0, 700])).mode
        for _ in range(200)
    ]
    assert len(list(groupby(modes))) == 1


@each_controller
def test_collectors_stow_in_a_gale_until_it_has_been_calm_for_a_while(make):
    feed = Feed(make(PLANT))
    assert feed.run(1, wind=24.0).defocus.max() < 0.5
    for minutes, wind in ((0, 26.0), (20, 22.0), (5, np.nan), (8, 10.0)):
        decision = feed.run(minutes, wind=wind)
        assert (decision.defocus.min(), decision.mode) == (1, "shut_down")
    assert feed.run(4, wind=10.0).mode == "production"


@each_controller
def test_a_plant_s_own_sequencer_outranks_the_sun(make):
    feed = Feed(make(PLANT))
    decision = feed.run(3, mode="night")
    assert (decision.mode, decision.defocus.min()) == ("night", 1)
    np.testing.assert_allclose(decision.flow, PLANT.flow_min)
    assert feed.run(0, 200, 190.0, 0.0, mode=tc.Mode.PRODUCTION).mode == "production"
    decision = feed.run(0, 200, 190.0, mode="start_up")
    assert (decision.mode, decision.t_ref) == ("start_up", pytest.approx(201, abs=1.1))


@each_controller
@pytest.mark.parametrize(
    ("signal", "value"),
    [
        ("mode", "noon"),
        ("mode", np.nan),
        ("demand", -1.0),
        ("wind", np.inf),
        ("sun_elevation", 200.0),
        ("t_header", np.nan),
    ],
)
def test_a_bad_reading_is_named_and_changes_nothing(make, signal, value):
    spoilt, clean = Feed(make(PLANT)).run(1, **{signal: value}), Feed(make(PLANT)).run(1)
    assert (spoilt.faults, spoilt.status) == ((tc.Fault(signal, None, "invalid"),), "bad_reading")
    assert (spoilt.mode, spoilt.flow.tolist()) == (clean.mode, clean.flow.tolist())


@each_controller
def test_the_mode_survives_a_pickle(make):
    feed = Feed(make(PLANT))
    feed.run(1, wind=30.0)
    feed.controller = pickle.loads(pickle.dumps(feed.controller))
    assert feed.run(1, wind=5.0).defocus.min() == 1


@pytest.mark.parametrize("settings", [tc.Settings.paper(), tc.Settings(modes=False)])
def test_the_paper_s_preset_has_no_modes(settings):
    decision = Feed(tc.Controller(PLANT, settings)).run(1, 230, 250.0, 0.0, wind=40.0, mode="night")
    assert (decision.mode, decision.defocus.max()) == ("production", 0)
    assert decision.flow.min() > 5 * PLANT.flow_min


@pytest.mark.parametrize("make", [tc.Controller, tc.PIController, tc.PlantPractice])
@pytest.mark.parametrize("subfields", [None, (0, 0, 1, 1)])
def test_a_demand_is_met_with_the_same_defocus_on_every_loop(make, subfields):
    plant = commercial(4, subfields=subfields, valve_stroke=0.0)
    if make is tc.PIController:
        plant = replace(plant, subfields=None)
    rig, demand = BuiltRig(plant, 850.0, controller=make(plant), cleanliness=0.9), 6e6
    rig.run(140, setting(demand=demand))
    flows, outlets = rig.history("flow")[-20:], np.array(rig.outlets[-20:])
    delivered = (flows * heat_per_volume(plant, outlets, 293.0)).sum(axis=1)
    assert delivered.mean() == pytest.approx(demand, rel=0.02)
    np.testing.assert_allclose(outlets.mean(axis=0), 391, atol=3)
    defocus = rig.history("defocus")[-20:].mean(axis=0)
    assert 0.2 < defocus.min() <= defocus.max() < defocus.min() + 0.02
    assert not any(decision.faults for decision in rig.decisions)
    assert rig.run(40).defocus.max() < 0.02


def test_broken_cloud_never_ends_production():
    plant = commercial(4)
    rig = BuiltRig(plant, clouds(plant, 0.7))
    rig.run(200)
    assert set(rig.history("mode")) == {"production"}


@pytest.mark.parametrize("make", [built.mpc, tc.PIController, tc.PlantPractice])
@pytest.mark.parametrize("inertia", [1, 9])
def test_a_cold_plant_warms_no_faster_than_its_limit_whatever_its_inertia(make, inertia):
    plant = commercial(2, valve_stroke=0.0)
    wall = replace(plant.tube, metal_capacity=inertia * plant.tube.metal_capacity)
    scenario = replace(
        Scenario.broken_clouds(plant, 0.0),
        true_plant=replace(plant, tube=wall),
        whole_plant=True,
        duration=9000.0,
    )
    day = dawn.run(scenario, make)
    assert 1.4 < day.warming < 2.1
    assert day.changes == 1
    assert day.summary.delivery_start == pytest.approx((328 - 222) / 1.6 * 60, abs=700)
    assert day.summary.t_hottest < 403
