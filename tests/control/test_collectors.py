"""Control by collector: one pyrheliometer, and a thermometer and a defocus on each collector."""

import copy
import pickle
from dataclasses import replace

import numpy as np
import pytest
from built_rig import (
    TWO_SUBFIELDS,
    BuiltRig,
    ChangingSky,
    acurex,
    clouds,
    commercial,
    junk,
    setting,
)

import troughctl as tc

HOTTEST = 403.0
KINDS = {
    "loop valves": (commercial(), {}),
    "subfields": (commercial(subfields=(1, 0, 1, 0, 1, 1)), {}),
    "clusters": (commercial(), {"partition": TWO_SUBFIELDS}),
    "outlets alone": (commercial(collectors=1), {}),
    "acurex": (acurex(), {}),
}
each_kind = pytest.mark.parametrize("kind", KINDS)


def cloudy_rig(kind="loop valves", **options):
    plant, settings = KINDS[kind]
    return BuiltRig(plant, clouds(plant), **settings | options)


def shade(plant, loop, collectors, start):
    """Steady sun, but for a shadow that settles on part of a loop."""
    shaded = np.full((plant.loops, plant.collectors), 750.0)
    shaded[loop, collectors] = 150.0
    return ChangingSky(lambda time: shaded if time > start else np.full_like(shaded, 750.0))


@pytest.mark.parametrize("thermometers", [True, False])
def test_a_shadow_that_the_pyrheliometer_misses_is_inferred(thermometers):
    plant = commercial(3)
    sky = shade(plant, 2, slice(0, 4), start=900)
    rig = BuiltRig(plant, sky, thermometers=thermometers)
    rig.run(100)
    flow = rig.history("flow")[-10:].mean(axis=0)
    assert flow[2] / flow[0] == pytest.approx(0.57, abs=0.05)
    np.testing.assert_allclose(np.mean(rig.outlets[-10:], axis=0), 391, atol=1.5)


def test_thermometers_tell_of_a_shadow_before_it_reaches_the_outlet():
    plant = commercial(3)
    rig = BuiltRig(plant, shade(plant, 2, slice(0, 3), start=900))
    rig.run(34)
    flow = rig.history("flow")[30:]
    assert (flow[:, 2] / flow[:, 0]).min() < 0.93


def test_a_shadow_on_the_pyrheliometer_alone_does_not_starve_the_field():
    rig = BuiltRig(commercial(3))
    rig.run(30)
    rig.run(40, setting(dni=120.0))
    assert max(rig.hottest) < HOTTEST
    assert rig.rms(-10) < 2


@pytest.mark.parametrize(("subfields", "coordinator"), [(None, "osqp"), (TWO_SUBFIELDS, "native")])
def test_all_the_oil_stays_under_its_limit_on_the_second_simulator(subfields, coordinator):
    plant = commercial(subfields=subfields)
    errors = np.random.default_rng(0).normal(0, 0.5, (6, 8))
    rig = BuiltRig(plant, clouds(plant), fine=True, errors=errors, coordinator=coordinator)
    rig.run(100)
    assert max(rig.hottest) <= HOTTEST
    assert np.ptp(rig.history("collector_defocus"), axis=2).max() > 0.3
    assert np.mean(rig.history("status") == "converged") > 0.95


def test_without_protection_the_same_clouds_overheat_the_oil():
    rig = cloudy_rig(protect=False)
    rig.run(100)
    assert not rig.history("collector_defocus").any()
    assert max(rig.hottest) > HOTTEST


@each_kind
def test_steady_sun_that_flow_can_carry_is_not_dumped(kind):
    plant, settings = KINDS[kind]
    rig = BuiltRig(plant, **settings)
    rig.run(60)
    assert rig.history("defocus")[30:].mean() < 0.002
    assert rig.rms(45) < 0.5


def test_only_the_collectors_under_hot_oil_are_turned():
    plant = commercial(2, flow_limit=0.016)
    rig = BuiltRig(plant, overshoot=np.inf)
    rig.run(60)
    turned = rig.history("collector_defocus")[-20:].mean(axis=(0, 1))
    assert not turned[:3].any()
    assert turned[-1] > 0.5
    assert 394 < np.mean(rig.hottest[-20:]) < 400.5


def test_without_thermometers_a_loop_has_one_defocus(coordinator):
    rig = cloudy_rig(thermometers=False, coordinator=coordinator)
    rig.run(50)
    turned = rig.history("collector_defocus")
    assert turned.any()
    assert not np.ptp(turned, axis=2).any()


@each_kind
def test_the_outlets_predicted_come_true_if_the_plan_is_followed(kind):
    plant, settings = KINDS[kind]
    rig = BuiltRig(plant, noise=0.0, cleanliness=np.linspace(0.94, 1, 6)[:, None], **settings)
    rig.run(60)
    rig.t_ref -= 12
    decision = rig.decide(rig.measurement())
    for flow in decision.plan.T:
        rig.apply(tc.Decision.from_flow(flow, t_ref=rig.t_ref, efficiency=1.0))
    assert (rig.outlets[-6] - rig.outlets[-1]).min() > 5
    tolerance = 1.5 if plant.collectors > 1 else 3  # the outlet alone says less of the tube
    np.testing.assert_allclose(decision.predicted, np.transpose(rig.outlets[-5:]), atol=tolerance)


@pytest.mark.parametrize("kind", ["loop valves", "subfields"])
def test_under_cloud_the_prediction_beats_persistence(kind):
    rig = cloudy_rig(kind)
    rig.run(100)
    predicted, outlets = rig.history("predicted"), np.array(rig.outlets)
    for ahead in (0, 2):
        came = outlets[20 + ahead :]
        missed = predicted[20 : 100 - ahead, :, ahead] - came
        moved = outlets[19 : 99 - ahead] - came
        assert np.mean(missed**2) < 0.8**2 * np.mean(moved**2)


def test_the_prediction_counts_the_defocus():
    rig = BuiltRig(commercial(2, flow_limit=0.016), noise=0.0)
    decision = rig.run(60)
    assert decision.defocus.min() > 0.2
    np.testing.assert_allclose(decision.predicted, np.tile(rig.outlets[-1], (5, 1)).T, atol=2)


@pytest.mark.parametrize(("cover", "thermometers"), [(0.5, True), (0.3, False)])
def test_the_soiling_report_stays_true_under_cloud(cover, thermometers):
    plant, clean = commercial(), np.linspace(0.88, 0.99, 6)
    rig = BuiltRig(plant, 800.0, cleanliness=clean[:, None], thermometers=thermometers)
    np.testing.assert_allclose(rig.run(120).efficiency / 0.72, clean, atol=0.02)
    rig.sky = clouds(plant, cover)
    rig.run(150)
    assert np.abs(rig.history("efficiency")[120:] / 0.72 - clean).max() < 0.04


def test_soiling_is_learnt_between_clouds():
    clean = np.linspace(0.88, 0.99, 6)
    plant = commercial()
    rig = BuiltRig(plant, clouds(plant, 0.3), cleanliness=clean[:, None])
    np.testing.assert_allclose(rig.run(300).efficiency / 0.72, clean, atol=0.04)


@pytest.mark.parametrize("size", [0.5, 3.0])
def test_the_thermometers_fixed_errors_are_learnt(size):
    plant = commercial(4)
    errors = size * np.array([[1] * 8, [-1] * 8, [1, -1] * 4, [-1, -1, 1, 1] * 2])
    true, biased = (BuiltRig(plant, 800.0, errors=each) for each in (0.0, errors))
    for rig in (true, biased):
        rig.run(240)
    np.testing.assert_allclose(np.mean(biased.outlets[-30:], axis=0), 391, atol=min(size, 1))
    np.testing.assert_allclose(biased.decisions[-1].efficiency, 0.72, atol=0.01)
    assert biased.history("defocus")[-30:].mean() < 0.002
    for rig in (true, biased):
        rig.sky = clouds(plant)
        rig.run(80)
    assert max(biased.hottest[240:]) < max(true.hottest[240:]) + 1
    assert biased.rms(240) < 1.1 * true.rms(240)
    assert sum(biased.dumped[240:]) < 1.25 * sum(true.dumped[240:])


def changing_instruments(seed):
    random = np.random.default_rng(seed)

    def tamper(m):
        if random.random() < 0.4:
            m.t_collectors = None
        match random.integers(4):
            case 1:
                m.dni = m.dni[0]
            case 2:
                m.dni, m.pyrheliometers = (), m.dni[:3]
            case 3:
                m.dni, m.pyrheliometers = (), [m.dni[0], np.nan, m.dni[-1]]

    return tamper


@each_kind
def test_instruments_that_come_and_go_do_not_upset_steady_sun(kind):
    plant, settings = KINDS[kind]
    rig = BuiltRig(plant, own_dni=True, cleanliness=0.93, errors=0.5, **settings)
    rig.run(50)
    rig.run(50, changing_instruments(0))
    assert np.abs(np.array(rig.outlets[50:]) - rig.t_ref).max() < 1.5
    assert {f.signal for d in rig.decisions for f in d.faults} == {"pyrheliometers"}
    np.testing.assert_allclose(rig.history("efficiency")[50:] / plant.efficiency, 0.93, atol=0.03)


def test_instruments_that_come_and_go_under_cloud_are_no_worse_than_the_fewest():
    fewest = cloudy_rig(thermometers=False)
    changing = cloudy_rig(own_dni=True)
    fewest.run(100)
    changing.run(100, changing_instruments(1))
    assert changing.rms() < 1.1 * fewest.rms()
    assert max(changing.hottest) < max(*fewest.hottest, HOTTEST) + 2


@pytest.mark.parametrize(
    ("readings", "faults"),
    [
        ([750.0], ()),
        ([100.0, 750.0, 900.0], ()),
        ([700.0, 800.0], ()),
        ([np.nan, 750.0], ("pyrheliometers: invalid",)),
        ([9999.0, 700.0, -np.inf, 800.0], ("pyrheliometers: invalid",)),
    ],
)
def test_the_median_of_the_good_pyrheliometers_counts(readings, faults):
    one, several = BuiltRig(commercial(3)), BuiltRig(commercial(3))
    expected = one.run(4, setting(dni=750.0))
    decision = several.run(4, setting(dni=(), pyrheliometers=readings))
    np.testing.assert_allclose(decision.plan, expected.plan, rtol=1e-3 if faults else 0)
    assert tuple(map(str, decision.faults)) == faults


def test_with_no_good_pyrheliometer_the_oil_is_kept_safe():
    rig = BuiltRig(commercial(3), 850.0)
    rig.run(20)
    assert rig.run(20, setting(dni=(), pyrheliometers=[np.nan] * 2)).status == "bad_reading"
    assert rig.run(40).status == "converged"
    assert max(rig.hottest) < HOTTEST
    assert rig.rms(-5) < 1


@pytest.mark.parametrize("wild", [np.nan, np.inf, -9999.0])
@pytest.mark.parametrize("which", [3, slice(None)], ids=["one", "all"])
def test_bad_thermometers_are_named_and_left_out(wild, which):
    def spoil(measurement):
        measurement.t_collectors[1, which] = wild

    rig = BuiltRig(commercial(3))
    rig.run(30)
    decision = rig.run(15, spoil)
    assert decision.status == "bad_reading"
    assert decision.faults == (tc.Fault("t_collectors", 1, "invalid"),)
    assert rig.run(5).status == "converged"
    assert rig.rms(30) < 1


def test_a_defocus_that_was_not_decided_is_not_taken_for_dirt():
    turned = np.zeros((3, 8))
    turned[1, 2:4] = 1
    rig = BuiltRig(commercial(3), cleanliness=1 - turned)
    decision = rig.run(100, setting(collector_defocus=turned))
    np.testing.assert_allclose(decision.efficiency, 0.72, atol=0.015)


WIDE_OPEN = {
    "loop valves": commercial(4),
    "one collector": commercial(4, collectors=1),
    "released preset": tc.Plant.commercial(4),
    "subfields": commercial(4, subfields=(0, 1, 0, 1)),
    "subfields, one collector": commercial(4, collectors=1, subfields=(0, 1, 0, 1)),
    "short pump": commercial(4, flow_limit=0.04),
    "subfields, short pump": commercial(4, flow_limit=0.04, subfields=(0, 0, 1, 1)),
}


@pytest.mark.parametrize(
    ("name", "thermometers"),
    [(name, False) for name in WIDE_OPEN]
    + [(name, True) for name, plant in WIDE_OPEN.items() if plant.collectors > 1],
)
def test_valves_wide_open_in_steady_sun_hold_the_reference(name, thermometers):
    plant = WIDE_OPEN[name]
    coordinator = "osqp" if "short pump" in name else "native"
    rig = BuiltRig(plant, 1050.0, thermometers=thermometers, t_ref=381.0, coordinator=coordinator)
    decision = rig.run(70)
    assert decision.flow.sum() == pytest.approx(plant.flow_limit, rel=0.01)
    assert np.abs(np.array(rig.outlets[-20:]) - 381).max() <= 1


@pytest.mark.parametrize("subfields", [None, (0, 0, 1, 1)])
def test_valves_wide_open_hold_it_on_the_second_simulator_too(subfields):
    clean = np.random.default_rng(0).uniform(0.88, 1, (4, 8))
    uneven = {"cleanliness": clean, "shares": [0.95, 1.05, 1.03, 0.97], "errors": 0.5}
    rig = BuiltRig(commercial(4, subfields=subfields), 1050.0, fine=True, t_ref=371.0, **uneven)
    rig.run(80)
    assert np.abs(np.array(rig.outlets[-20:]) - 371).max() <= 1


@pytest.mark.parametrize("collectors", [1, 8])
@pytest.mark.parametrize(("overshoot", "outlet"), [(0, 381), (5, 386), (50, 399), (np.inf, 399)])
def test_overshoot_says_how_far_above_the_reference_the_oil_runs(collectors, overshoot, outlet):
    plant = commercial(2, collectors=collectors, flow_limit=0.02)
    rig = BuiltRig(plant, 900.0, t_ref=381.0, overshoot=overshoot)
    rig.run(80)
    assert np.mean(rig.outlets[-20:]) == pytest.approx(outlet, abs=1 if outlet < 399 else 3)
    assert np.max(rig.outlets[-20:]) < 400.5


def test_a_plant_that_states_no_collector_rides_its_limit_unless_told_otherwise():
    plant = tc.Plant.acurex(2, 0.8e-3, tube=True)
    riding, told = (BuiltRig(plant, 1000.0, **kind) for kind in ({}, {"overshoot": 2.0}))
    riding.run(60), told.run(60)
    assert 298 < np.mean(riding.outlets[-10:]) < 305
    assert np.mean(told.outlets[-10:]) == pytest.approx(252, abs=1)


@pytest.mark.parametrize(
    ("kind", "collectors"),
    [(commercial, n) for n in (2, 3, 7, 12, 16)] + [(acurex, n) for n in (2, 5, 16)],
)
def test_any_number_of_collectors_is_controlled(kind, collectors):
    plant = kind(3, collectors=collectors)
    rig = BuiltRig(plant, cleanliness=0.93)
    rig.run(50)
    assert rig.rms(40) < 0.7
    rig.sky = clouds(plant)
    rig.run(40)
    # Two or three thermometers leave long stretches of tube unseen.
    assert max(rig.hottest) < plant.t_max + (3 if collectors > 3 else 10)


@pytest.mark.parametrize(
    ("period", "horizon"), [(10.0, 12), (30.0, 1), (30.0, 2), (30.0, 32), (120.0, 3)]
)
@pytest.mark.parametrize("subfields", [None, (0, 0, 1)])
def test_other_periods_and_horizons_settle(period, horizon, subfields):
    plant = commercial(3, subfields=subfields)
    sky = ChangingSky(lambda time: np.interp(time, [300, 600], [600, 800]))
    rig = BuiltRig(plant, sky, cleanliness=0.93, period=period, horizon=horizon)
    decision = rig.run(int(max(1500 / period, 30)) if horizon > 1 else 120)
    assert decision.status == "converged"
    assert decision.predicted.shape == (3, horizon)
    assert rig.rms(-5) < 1
    assert max(rig.hottest) < HOTTEST


@pytest.mark.parametrize("kind", ["loop valves", "acurex"])
def test_the_paper_s_controller_ignores_the_collectors(kind, coordinator):
    plant = replace(KINDS[kind][0], valve_stroke=0.0)
    settings = tc.Settings.paper(coordinator=coordinator)
    rig = BuiltRig(plant, own_dni=True, controller=tc.Controller(plant, settings))
    plain = tc.Controller(replace(plant, collectors=1), settings)
    for _ in range(10):
        measurement = rig.measurement()
        decision = rig.apply(rig.decide(measurement))
        expected = plain.step(replace(measurement, t_collectors=None), rig.t_ref)
        np.testing.assert_array_equal(decision.plan, expected.plan)
        assert not decision.collector_defocus.any()


@pytest.mark.parametrize("kind", ["loop valves", "subfields"])
def test_the_paper_s_controller_keeps_to_the_valves(kind, coordinator):
    plant = KINDS[kind][0]
    controller = tc.Controller(plant, tc.Settings.paper(coordinator=coordinator))
    rig = cloudy_rig(kind, controller=controller)
    rig.run(40)
    assert set(rig.history("status")) == {"converged"}
    assert np.isfinite(rig.history("predicted")).all()


@pytest.mark.parametrize(
    ("kind", "thermometers"), [*((kind, True) for kind in KINDS), ("subfields", False)]
)
def test_a_restart_is_bumpless_to_the_last_bit(kind, thermometers, tmp_path):
    rig = cloudy_rig(kind, thermometers=thermometers, errors=0.7, shares=np.linspace(0.9, 1.1, 6))
    rig.run(25)
    tc.save_state(rig.controller, tmp_path / "state")
    restored = tc.Controller(rig.plant, rig.settings)
    tc.restore_state(restored, tmp_path / "state")
    others = restored, pickle.loads(pickle.dumps(rig.controller)), copy.deepcopy(rig.controller)
    for _ in range(4):
        measurement = rig.measurement()
        expected = rig.apply(rig.decide(measurement))
        for decision in [other.step(measurement, rig.t_ref) for other in others]:
            assert_same(decision, expected)
    assert_same(pickle.loads(pickle.dumps(expected)), expected)


def assert_same(decision, expected, **tolerances):
    for name in ("plan", "collector_defocus", "predicted", "efficiency", "trim"):
        ours, theirs = getattr(decision, name), getattr(expected, name)
        np.testing.assert_allclose(ours, theirs, **{"rtol": 0, "err_msg": name} | tolerances)


@each_kind
def test_a_restart_amid_bad_readings_is_bumpless_too(kind):
    rig = cloudy_rig(kind)
    spoil = junk(rig.plant, seed=5)
    for _ in range(40):
        twin, measurement = copy.deepcopy(rig.controller), rig.measurement()
        spoil(measurement)
        assert_same(twin.step(measurement, rig.t_ref), rig.apply(rig.decide(measurement)))


def test_the_largest_state_can_be_restored(tmp_path):
    plant, settings = commercial(100, collectors=16), tc.Settings(horizon=32, coordinator="native")
    saved, restored = tc.Controller(plant, settings), tc.Controller(plant, settings)
    tc.save_state(saved, tmp_path / "state")
    tc.restore_state(restored, tmp_path / "state")
    assert restored._save() == saved._save()


@pytest.mark.parametrize(
    "change", [{"collectors": 4}, {"valve_stroke": 30.0}, {"subfields": TWO_SUBFIELDS}], ids=str
)
def test_the_state_of_a_field_built_otherwise_is_refused(change, tmp_path):
    tc.save_state(tc.Controller(commercial()), tmp_path / "state")
    with pytest.raises(ValueError, match="another plant"):
        tc.restore_state(tc.Controller(commercial(**change)), tmp_path / "state")


@each_kind
def test_every_vector_path_agrees(kind, monkeypatch):
    rig, others = cloudy_rig(kind, shares=np.linspace(0.9, 1.1, 6)), []
    for path in ("scalar", "portable", "avx2", "avx512"):
        monkeypatch.setenv("TROUGHCTL_KERNELS", path)
        others.append(tc.Controller(rig.plant, rig.settings))
    for step in range(18):
        measurement = rig.measurement()
        measurement.in_service = np.arange(6) != (2 if 10 < step < 15 else -1)
        expected = rig.apply(rig.decide(measurement))
        for other in others:
            assert_same(other.step(measurement, rig.t_ref), expected, rtol=1e-6, atol=1e-8)


@pytest.mark.parametrize("kind", ["loop valves", "subfields"])
def test_both_coordinators_agree_under_a_short_pump(kind):
    rig = cloudy_rig(kind, tolerance=1e-7)
    for _ in range(20):
        other = tc.Controller(rig.plant, replace(rig.settings, coordinator="osqp"))
        other._restore(rig.controller._save())
        measurement = replace(rig.measurement(), flow_limit=0.045)
        expected = rig.apply(rig.decide(measurement))
        np.testing.assert_allclose(other.step(measurement, 391.0).flow, expected.flow, rtol=0.01)
    assert rig.history("price").any()


@each_kind
@pytest.mark.parametrize("seed", range(2))
def test_junk_never_breaks_a_limit_and_leaves_no_lasting_harm(kind, seed):
    rig = cloudy_rig(kind, coordinator="native" if seed else "osqp")
    rig.run(80 if seed else 25, junk(rig.plant, seed))
    assert {"bad_reading", "converged"} <= set(rig.history("status"))
    rig.sky = ChangingSky(lambda time: 750.0)
    if seed:
        assert rig.run(90).status == "converged"
        assert rig.rms(-10) < 2


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"collectors": 0}, "collectors"),
        ({"collectors": 17}, "collectors"),
        ({"collectors": 2.5}, "collectors"),
        ({"tube": None}, "collectors"),
        ({"valve_stroke": -1.0}, "valve_stroke"),
        ({"valve_stroke": np.nan}, "valve_stroke"),
        ({"subfields": (0, 1)}, "subfields"),
        ({"subfields": (0.5,) * 6}, "subfields"),
        ({"subfields": "north"}, "subfields"),
    ],
    ids=str,
)
def test_an_impossible_plant_names_its_field(change, named):
    with pytest.raises(ValueError, match=named):
        commercial(**change)


@pytest.mark.parametrize("overshoot", [-1.0, np.nan, -np.inf, "high"])
def test_an_impossible_overshoot_is_named(overshoot):
    with pytest.raises(ValueError, match="overshoot"):
        tc.Settings(overshoot=overshoot)


@pytest.mark.parametrize(
    ("readings", "named"),
    [
        ({"t_collectors": np.zeros((8, 6))}, "t_collectors"),
        ({"t_collectors": np.zeros(48)}, "t_collectors"),
        ({"t_collectors": "hot"}, "t_collectors"),
        ({"collector_defocus": np.zeros((6, 7))}, "collector_defocus"),
        ({"pyrheliometers": [800.0]}, "dni or pyrheliometers"),
        ({"dni": (), "pyrheliometers": []}, "pyrheliometers"),
        ({"dni": (), "pyrheliometers": np.zeros(65)}, "pyrheliometers"),
        ({"dni": (), "pyrheliometers": np.zeros((2, 2))}, "pyrheliometers"),
        ({"dni": ()}, "dni"),
        ({"dni": [800.0] * 3}, "dni"),
    ],
)
def test_a_misshapen_reading_is_named_and_changes_nothing(readings, named):
    rig = BuiltRig(commercial())
    rig.run(2)
    before = rig.controller._save()
    with pytest.raises(ValueError, match=named):
        rig.run(1, setting(**readings))
    assert rig.controller._save() == before
