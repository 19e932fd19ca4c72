"""The simulated field as built, against a second simulator, its energy balance and finer tubes."""

from dataclasses import replace

import numpy as np
import pytest
from built_rig import ChangingSky, acurex, clouds, commercial
from fine_field import FineField, run
from numpy.polynomial import Polynomial

import troughctl as tc
from troughctl.simulation.field import SimulatedField

READINGS = "t_out", "t_collectors"
PLANTS = {
    "commercial": commercial(3),
    "subfields": commercial(4, collectors=4, subfields=(7, 2, 7, 2)),
    "odd collectors": commercial(3, collectors=5, valve_stroke=120.0),
    "acurex": acurex(3),
}


def inlet(plant):
    return plant.t_design - plant.steam_generator.drop


def packaged(plant, **options):
    held = replace(plant, steam_generator=tc.SteamGenerator(drop=700.0, floor=inlet(plant)))
    return SimulatedField(held, plant.t_design, inlet(plant), **options)


def fine(plant, cells=128, **options):
    return FineField(plant, plant.t_design, inlet(plant), cells=cells, **options)


def unevenness(plant):
    return {
        "cleanliness": np.random.default_rng(0).uniform(0.85, 1, (plant.loops, plant.collectors)),
        "shares": np.linspace(0.9, 1.1, plant.loops),
    }


def periods(plant, count=36):
    """Arguments of `advance`: clouds, jumps of flow that outrun the valves, and some defocus."""
    sky, random = clouds(plant, 0.5, seed=2), np.random.default_rng(1)
    shape = plant.loops, plant.collectors
    for step in range(count):
        sun = 0.8 * sky.sample(30.0 * step + np.linspace(0, 30, 7))[0].reshape(7, *shape)
        flow = plant.flow_max * random.uniform(0.3, 1, plant.loops)
        defocus = random.random(shape) * (random.random(shape) < 0.2)
        yield 30.0, flow, sun, 25.0, plant.t_design, defocus


def gaps(plant, one, other):
    """Largest differences of outlets and of thermometers, once the first oil has left, K."""
    found = []
    for period in periods(plant):
        one.advance(*period), other.advance(*period)
        found.append([np.abs(getattr(one, t) - getattr(other, t)).max() for t in READINGS])
    return np.max(found[20:], axis=0)


def hold(field, plant, duration, flow, dni=700.0, **options):
    sun = np.full((2, plant.loops, plant.collectors), dni)
    return field.advance(duration, flow, sun, 25.0, plant.t_design, **options)


@pytest.mark.parametrize("name", PLANTS)
def test_it_follows_the_second_simulator(name):
    plant = PLANTS[name]
    ours, theirs = packaged(plant, **unevenness(plant)), fine(plant, **unevenness(plant))
    theirs.expands = False
    assert gaps(plant, ours, theirs).max() < 1.5


@pytest.mark.parametrize("name", ["commercial", "odd collectors", "acurex"])
def test_a_finer_tube_changes_little(name):
    plant = PLANTS[name]
    assert 0 < gaps(plant, packaged(plant), packaged(plant, cells=256)).max() < 1.5


def test_a_finer_tube_comes_closer_to_the_second_simulator():
    plant = PLANTS["commercial"]
    coarse, finer = (
        gaps(plant, packaged(plant, cells=cells), fine(plant, 192, expands=False)).max()
        for cells in (0, 256)
    )
    assert finer < min(coarse, 0.3)


@pytest.mark.parametrize("name", ["commercial", "subfields"])
def test_its_totals_are_the_second_simulator_s(name):
    plant = PLANTS[name]
    ours = packaged(plant, **unevenness(plant))
    theirs = fine(plant, expands=False, **unevenness(plant))
    totals = []
    for step, period in enumerate(periods(plant, 40)):
        if step == 20:
            theirs.reset_scores()
        totals.append(ours.advance(*period))
        theirs.advance(*period)
    totals, scores, terms = totals[20:], theirs.scores(), 20 * 60

    def total(name):
        return sum(getattr(each, name) for each in totals)

    assert total("heat") == pytest.approx(scores.heat, rel=0.005)
    assert total("heat_dumped") == pytest.approx(scores.heat_dumped, rel=1e-9)
    assert max(each.t_hottest for each in totals) == pytest.approx(scores.t_hottest, abs=1)
    outlet_rms = np.sqrt(total("squared_error") / terms / plant.loops)
    assert outlet_rms == pytest.approx(scores.outlet_rms, rel=0.01)
    assert np.sqrt(total("squared_mixed_error") / terms) == pytest.approx(
        scores.mixed_rms, rel=0.01
    )


def test_a_steady_state_balances_energy_collector_by_collector():
    plant = replace(PLANTS["subfields"], heat_loss=tc.HeatLoss())
    uneven, flow = unevenness(plant), np.array([0.015, 0.010, 0.011, 0.014])
    defocus = np.tile([0, 0.5, 0, 1], (4, 1))
    field = packaged(plant, **uneven)
    hold(field, plant, 3000.0, flow, defocus=defocus)
    totals = hold(field, plant, 10.0, flow, defocus=defocus)

    offered = 700 * 0.72 * plant.mirror_area / 4 * uneven["cleanliness"]
    taken = offered * (1 - defocus)
    assert totals.heat == pytest.approx(10 * taken.sum(), rel=1e-3)
    assert totals.heat_dumped == pytest.approx(10 * (offered - taken).sum())
    # Loops 0 and 2 share one valve, and 1 and 3 the other.
    shares = uneven["shares"]
    true_flow = (flow + np.roll(flow, 2)) * shares / (shares + np.roll(shares, 2))
    per_kelvin = Polynomial(plant.fluid.density) * Polynomial(plant.fluid.heat_capacity)
    enthalpy = per_kelvin.integ(lbnd=293)
    np.testing.assert_allclose(true_flow * enthalpy(field.t_out), taken.sum(axis=1), rtol=1e-3)
    to_middles = (taken.cumsum(axis=1) - taken / 2) / true_flow[:, None]
    np.testing.assert_allclose(enthalpy(field.t_collectors), to_middles, rtol=0.01)
    assert field.mixed_outlet(flow) == pytest.approx(true_flow @ field.t_out / flow.sum())


def test_the_hottest_oil_is_found_in_mid_loop():
    plant = commercial(1)
    ours, theirs = packaged(plant), fine(plant, expands=False)
    sun = np.full((2, 1, 8), 900.0) * (np.arange(8) < 4)
    for field in (ours, theirs):
        field.advance(1500.0, 0.006, sun, 25.0, 391.0)
    theirs.reset_scores()
    theirs.advance(30.0, 0.006, sun)
    totals = ours.advance(30.0, 0.006, sun, 25.0, 391.0)
    assert totals.t_hottest == pytest.approx(theirs.scores().t_hottest, abs=1)
    assert totals.t_hottest > totals.t_peak + 5


def test_a_valve_opens_at_the_pace_of_its_stroke():
    plant = commercial(1, valve_stroke=100.0)
    field = packaged(plant)
    hold(field, plant, 3000.0, 0.4 * plant.flow_max, dni=350.0)
    steady = hold(field, plant, 10.0, 0.4 * plant.flow_max, dni=350.0).heat
    # The outlet hardly moves in this time, so the heat shows the flow.
    flows = [0.4 * hold(field, plant, 10.0, plant.flow_max, 350.0).heat / steady for _ in range(2)]
    assert flows == pytest.approx([0.45, 0.55], rel=0.02)


def test_a_shut_loop_leaves_its_subfield_s_flow_to_the_others():
    plant = commercial(3, subfields=(0, 0, 0))
    flow, shares = np.array([0.012, 0, 0.012]), [0.9, 1.3, 1.1]
    defocus = np.array([[0.0], [1.0], [0.0]])
    ours, theirs = packaged(plant, shares=np.array(shares)), fine(plant, shares=shares)
    theirs.expands = False
    totals = hold(ours, plant, 900.0, flow, defocus=defocus, in_service=flow > 0)
    hold(theirs, plant, 900.0, flow, defocus=defocus)
    np.testing.assert_allclose(theirs.flow, [0.0108, 0, 0.0132])
    np.testing.assert_allclose(ours.t_out[::2], theirs.t_out[::2], atol=0.3)
    assert totals.heat_dumped == 0


@pytest.mark.parametrize("wall", [1, 2])
def test_the_second_simulator_conserves_energy_as_its_oil_expands(wall):
    plant = PLANTS["subfields"]
    field = fine(plant, wall=wall, **unevenness(plant))
    before = field.stored_heat()
    for period in periods(plant, 20):
        field.advance(*period)
    left = field.heat_lost + field.scores().heat + field.stored_heat() - before
    assert left == pytest.approx(field.heat_absorbed, rel=0.005)


def test_the_second_simulator_keeps_a_slug_sharp():
    light_wall = replace(commercial().tube, metal_capacity=100.0)
    plant = commercial(1, tube=light_wall, heat_loss=tc.HeatLoss())
    field = FineField(plant, 293.0, 293.0)
    field.advance(10.0, 0.012, np.full((2, 1, 8), 900.0) * (np.arange(8) == 0))
    field.advance(20.0, 0.012, [0, 0])
    peak = field.oil.max() - 293
    field.advance(250.0, 0.012, [0, 0])
    assert field.oil.argmax() > 240
    assert field.oil.max() - 293 == pytest.approx(peak, rel=0.03)


def test_the_second_simulator_s_run_scores_what_follows_the_settling():
    plant = commercial(2)
    sky = ChangingSky(lambda time: 750.0 if time > 150 else 100.0)
    scores = [
        run(plant, tc.PlantPractice(plant), sky, 1500, settle=settle, cells=16, dirt=(0, 0))
        for settle in (0, 1200)
    ]
    assert scores[1].outlet_rms < 3 < scores[0].outlet_rms
    absorbed = 300 * 750 * 0.85 * 0.72 * 2 * plant.mirror_area
    assert 0.85 * absorbed < scores[1].heat < absorbed
