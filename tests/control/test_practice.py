"""The baseline that controls a field as plants do."""

import pickle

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

PLANTS = {
    "loop valves": commercial(),
    "subfields": commercial(subfields=(0, 1, 0, 0, 1, 0)),
    "outlets alone": commercial(collectors=1),
    "andasol": tc.Plant.andasol(6),
    "acurex": acurex(),
    "lumped": tc.Plant.acurex(6),
}
each_plant = pytest.mark.parametrize("name", PLANTS)


def practice(plant, sky=750.0, tuning=None, **options):
    return BuiltRig(plant, sky, controller=tc.PlantPractice(plant, **tuning or {}), **options)


@each_plant
def test_it_settles_on_the_reference_despite_dirt(name):
    rig = practice(PLANTS[name], cleanliness=0.92)
    assert rig.run(200).status == "converged"
    assert rig.rms(-20) < 1
    assert rig.history("defocus")[-20:].mean() < 0.02


@pytest.mark.parametrize("period", [10.0, 60.0, 120.0])
def test_other_periods_settle(period):
    rig = practice(commercial(2), cleanliness=0.95, period=period)
    rig.run(int(max(3000 / period, 80)))
    assert rig.rms(-10) < 1.5


@pytest.mark.parametrize("name", ["loop valves", "subfields"])
def test_it_guards_the_oil_under_cloud(name):
    rig = practice(PLANTS[name], clouds(PLANTS[name]), shares=np.linspace(0.95, 1.05, 6))
    rig.run(100)
    assert max(rig.hottest) < 411
    assert np.ptp(rig.history("collector_defocus"), axis=2).max() > 0.3


def test_a_collector_turns_on_its_own_thermometer():
    def heat(measurement):
        measurement.t_collectors[1, 4] = 405.0

    rig = practice(commercial(3), t_ref=380.0)
    rig.run(30)
    turned = rig.run(1, heat).collector_defocus
    assert np.argwhere(turned).tolist() == [[1, 4]]
    assert turned[1, 4] == 1


def test_without_thermometers_a_loop_has_one_defocus():
    rig = practice(commercial(3, flow_limit=0.02), thermometers=False)
    turned = rig.run(40).collector_defocus
    assert turned.any()
    assert not np.ptp(turned, axis=1).any()
    assert np.isnan(rig.decisions[-1].predicted).all()


def test_a_subfield_s_loops_get_one_flow():
    rig = practice(commercial(subfields=TWO_SUBFIELDS), [800, 750, 700, 500, 550, 600])
    rig.run(100)
    flows = rig.history("flow")[-20:].reshape(20, 2, 3)
    assert not np.ptp(flows, axis=2).any()
    assert (flows[:, 0] > 1.2 * flows[:, 1]).all()


@pytest.mark.parametrize("subfields", [None, TWO_SUBFIELDS])
@pytest.mark.parametrize("pump", [1.0, 0.5])
def test_it_keeps_to_the_stroke_and_the_pump(subfields, pump):
    plant = commercial(valve_stroke=300.0, subfields=subfields)
    sky = ChangingSky(lambda time: np.where((time + 90 * np.arange(6)) % 900 < 450, 950, 100))
    rig = practice(plant, sky, own_dni=True)
    rig.run(60, setting(flow_limit=pump * plant.flow_limit))
    assert np.abs(np.diff(rig.history("flow"), axis=0)).max() == pytest.approx(plant.flow_max / 10)


def test_it_does_not_wind_up_behind_a_short_pump():
    rig = practice(commercial(2))
    rig.run(120, setting(flow_limit=0.015))
    rig.run(40)
    assert np.min(rig.outlets[120:]) > 375
    assert rig.rms(-5) < 2


@each_plant
def test_junk_never_breaks_a_limit(name):
    plant = PLANTS[name]
    rig = practice(plant, clouds(plant))
    rig.run(80, junk(plant, seed=0, measured=False))
    assert {"bad_reading", "converged"} <= set(rig.history("status"))


def test_it_names_the_faults_that_the_mpc_names():
    def spoil(measurement):
        measurement.t_collectors[2, 5] = measurement.t_out[0] = np.nan
        measurement.dni, measurement.pyrheliometers = (), [750.0, np.nan, 760.0]

    ours, theirs = practice(commercial(3)).run(1, spoil), BuiltRig(commercial(3)).run(1, spoil)
    assert set(ours.faults) == set(theirs.faults)
    assert len(ours.faults) == 3


def test_a_pickle_carries_on_to_the_last_bit():
    rig = practice(PLANTS["subfields"], clouds(PLANTS["subfields"]), {"gain": 2.0})
    rig.run(20)
    twin = pickle.loads(pickle.dumps(rig.controller))
    for _ in range(5):
        measurement = rig.measurement()
        decision, expected = twin.step(measurement, 391.0), rig.apply(rig.decide(measurement))
        np.testing.assert_array_equal(decision.flow, expected.flow)
        np.testing.assert_array_equal(decision.collector_defocus, expected.collector_defocus)


def test_a_keyword_overrides_the_tuning():
    plant = commercial(2)
    tuned, open_loop = (practice(plant, tuning=t, cleanliness=0.9) for t in ({}, {"gain": 0.0}))
    tuned.run(40), open_loop.run(40)
    assert open_loop.rms(-5) > 8 > 2 * tuned.rms(-5)


@pytest.mark.parametrize(
    "tuning", [{"gian": 1.0}, {"gain": -1.0}, {"integral_time": 0.0}, {"defocus_band": np.nan}]
)
def test_an_impossible_tuning_is_named(tuning):
    with pytest.raises(ValueError, match=next(iter(tuning))):
        tc.PlantPractice(commercial(), **tuning)


@pytest.mark.parametrize(
    ("readings", "named"),
    [
        ({"t_collectors": np.zeros((8, 6))}, "t_collectors"),
        ({"pyrheliometers": [800.0]}, "dni or pyrheliometers"),
        ({"dni": ()}, "dni"),
    ],
)
def test_a_misshapen_reading_is_named(readings, named):
    with pytest.raises(ValueError, match=named):
        practice(commercial()).run(1, setting(**readings))
