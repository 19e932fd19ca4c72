"""Subfields: one valve for many loops, whose shares of its flow are uneven and untold."""

from dataclasses import replace

import numpy as np
import pytest
from built_rig import TWO_SUBFIELDS, BuiltRig, acurex, clouds, commercial, per_valve, setting
from fine_field import SteadySky

import troughctl as tc

LAYOUTS = {
    "runs": TWO_SUBFIELDS,
    "interleaved": (0, 1, 2, 0, 1, 2),
    "unequal": (5, 5, 5, 5, 40, 5),
    "one valve": (0,) * 6,
}
SHARES = np.array([0.95, 1.0, 1.05, 1.04, 0.96, 1.0])


def within_subfield(plant, values):
    """Each loop's value over its subfield's mean."""
    valve_of = np.unique(plant.subfields, return_inverse=True)[1]
    return values / per_valve(plant, values)[0][valve_of, 0]


def mixed_outlets(rig, shares, steps=10):
    outlets = np.mean(rig.outlets[-steps:], axis=0)
    return (per_valve(rig.plant, shares * outlets)[0] / per_valve(rig.plant, shares)[0]).ravel()


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_subfield_s_mixed_outlet_is_held(layout, coordinator):
    plant = commercial(subfields=LAYOUTS[layout])
    rig = BuiltRig(plant, shares=SHARES, t_ref=385.0, coordinator=coordinator)
    decision = rig.run(45)
    assert decision.status == "converged"
    np.testing.assert_array_equal(
        decision.labels, np.unique(plant.subfields, return_inverse=True)[1]
    )
    np.testing.assert_allclose(mixed_outlets(rig, SHARES), 385, atol=1)
    np.testing.assert_allclose(decision.predicted[:, 0], rig.outlets[-1], atol=1)
    assert np.ptp(rig.outlets[-1]) > 5


@pytest.mark.parametrize(
    "plant",
    [acurex(), commercial(collectors=1), tc.Plant.acurex(6)],
    ids=["acurex", "outlets alone", "lumped"],
)
def test_other_plants_have_subfields_too(plant):
    rig = BuiltRig(replace(plant, subfields=TWO_SUBFIELDS), shares=SHARES, t_ref=plant.t_design - 6)
    assert rig.run(60).status == "converged"
    np.testing.assert_allclose(mixed_outlets(rig, SHARES), rig.t_ref, atol=1)


@pytest.mark.parametrize("layout", ["interleaved", "unequal"])
def test_shares_are_told_from_dirt_once_clouds_have_passed(layout):
    plant, clean = commercial(subfields=LAYOUTS[layout]), np.array([1, 0.9, 0.95, 0.9, 0.95, 1])
    rig = BuiltRig(plant, clouds(plant, 0.3), shares=SHARES, cleanliness=clean[:, None])
    rig.run(200)
    # At a limit of the flow, the shares cannot show.
    rig.sky = SteadySky(700.0)
    decision, true = rig.run(30), within_subfield(plant, SHARES)
    missed = within_subfield(plant, decision.flow) - true
    assert np.linalg.norm(missed) < 0.8 * np.linalg.norm(true - 1)


@pytest.mark.parametrize(
    ("layout", "cause"), [("interleaved", "shares"), ("unequal", "dirt"), ("one valve", "shares")]
)
def test_following_the_trim_evens_out_the_outlets(layout, cause):
    plant = commercial(subfields=LAYOUTS[layout])
    shares, clean = (SHARES, 1.0) if cause == "shares" else (np.ones(6), 0.95 / SHARES[:, None])
    rig = BuiltRig(plant, shares=shares, cleanliness=clean, t_ref=385.0)
    decision = rig.run(100)
    valve_of = decision.labels
    np.testing.assert_allclose(np.bincount(valve_of, decision.trim), 0, atol=1e-4 * plant.flow_max)

    flows = within_subfield(plant, shares) * per_valve(plant, decision.flow)[0][valve_of, 0]
    trimmed = BuiltRig(plant, shares=flows + decision.trim, cleanliness=clean, t_ref=385.0)
    trimmed.run(40)
    assert trimmed.rms(-5) < 0.3 * rig.rms(-5)


def test_even_loops_need_no_trim():
    plant = commercial(subfields=TWO_SUBFIELDS)
    assert np.abs(BuiltRig(plant).run(60).trim).max() < 0.005 * plant.flow_max
    assert not BuiltRig(commercial(), cleanliness=SHARES[:, None] - 0.1).run(20).trim.any()


def test_a_starved_loop_is_defocused_alone():
    shares = np.array([0.75, 1.05, 1.05, 1.05, 1.05, 1.05])
    rig = BuiltRig(commercial(subfields=(0,) * 6), shares=shares)
    decision = rig.run(80)
    assert max(rig.hottest[30:]) < 401
    assert decision.defocus[0] > 0.05
    assert rig.history("defocus")[-20:, 1:].mean() < 0.005
    assert decision.trim[0] > 0 > decision.trim[1:].max()


@pytest.mark.parametrize("shut", [[1], [0, 1, 2]], ids=["a loop", "a subfield"])
def test_the_others_carry_on_while_loops_are_out_of_service(shut, coordinator):
    plant, in_service = commercial(subfields=TWO_SUBFIELDS), ~np.isin(np.arange(6), shut)
    rig = BuiltRig(plant, shares=SHARES, t_ref=385.0, coordinator=coordinator)
    rig.run(40)
    decision = rig.run(20, setting(in_service=in_service))
    assert decision.status == "converged"
    assert not decision.trim[shut].any()
    before, after = rig.history("flow")[20:, in_service].reshape(2, 20, -1).mean(axis=1)
    np.testing.assert_allclose(after, before, rtol=0.03)
    rig.run(50)
    np.testing.assert_allclose(mixed_outlets(rig, SHARES), 385, atol=1)
    assert max(rig.hottest) < 403


def test_one_bad_outlet_does_not_flood_its_subfield():
    def spoil(measurement):
        measurement.t_out[1] = np.nan

    rig = BuiltRig(commercial(subfields=TWO_SUBFIELDS))
    rig.run(30)
    assert rig.run(20, spoil).faults == (tc.Fault("t_out", 1, "invalid"),)
    assert rig.rms(30) < 2


def test_the_order_of_the_loops_does_not_matter():
    # Enough loops for a subfield to span several vectors.
    plant = commercial(11, subfields=(0,) * 7 + (1,) * 4)
    order = np.random.default_rng(0).permutation(11)
    # Only the diagnosis reads anything into their numbers: which loops are neighbours.
    rig = BuiltRig(plant, clouds(plant), shares=np.linspace(0.9, 1.1, 11), diagnose=False)
    shuffled = replace(plant, subfields=tuple(np.take(plant.subfields, order).tolist()))
    other = tc.Controller(shuffled, rig.settings)
    for _ in range(25):
        m = rig.measurement()
        expected = rig.apply(rig.decide(m))
        decision = other.step(
            replace(m, t_out=m.t_out[order], t_collectors=m.t_collectors[order]), 391.0
        )
        for name in ("plan", "collector_defocus", "trim"):
            ours, theirs = getattr(decision, name), getattr(expected, name)
            np.testing.assert_allclose(ours, theirs[order], rtol=1e-6, atol=1e-8)


def test_threads_give_the_same_answer():
    # Enough subfields for more than one chunk of agents.
    plant = commercial(300, collectors=2, subfields=tuple(loop % 150 for loop in range(300)))
    alone, threaded = (
        BuiltRig(plant, np.linspace(500, 900, 300), threads=threads).run(3) for threads in (1, 3)
    )
    np.testing.assert_array_equal(threaded.plan, alone.plan)
    np.testing.assert_array_equal(threaded.collector_defocus, alone.collector_defocus)


@pytest.mark.parametrize("method", ["admm", "bilevel"])
def test_other_methods_find_aladin_s_flows(method):
    rig = BuiltRig(commercial(subfields=(0, 1, 0, 0, 1, 0)), [800, 600, 750, 800, 550, 700])
    short = setting(flow_limit=0.06)
    rig.run(20, short)
    other = tc.Controller(rig.plant, replace(rig.settings, method=method, max_iterations=2000))
    other._restore(rig.controller._save())
    measurement = rig.measurement()
    short(measurement)
    decision, expected = other.step(measurement, 391.0), rig.decide(measurement)
    assert expected.price[0] > 0
    assert decision.status == "converged"
    np.testing.assert_allclose(decision.flow, expected.flow, rtol=0.02)


@pytest.mark.parametrize("settings", [{"max_clusters": 2}, {"partition": TWO_SUBFIELDS}], ids=str)
def test_subfields_take_no_clusters(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        tc.Controller(commercial(subfields=TWO_SUBFIELDS), tc.Settings(**settings))


def test_the_andasol_preset_is_controlled():
    rig = BuiltRig(tc.Plant.andasol(8))
    assert len(set(rig.run(50).labels)) == 4
    assert rig.rms(40) < 1
