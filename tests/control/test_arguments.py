"""Misuse raises a ValueError that names the field; fair variations do not."""

from dataclasses import replace

import numpy as np
import pytest

import troughctl as tc

READINGS = {
    "time": 0.0,
    "t_out": np.array([248.0, 250.0, 251.0, 253.0]),
    "t_in": 170.0,
    "t_ambient": 25.0,
    "dni": np.full(4, 800.0),
}


@pytest.fixture
def new_controller(coordinator):
    return lambda: tc.Controller(tc.Plant.acurex(4), tc.Settings.paper(coordinator=coordinator))


def step(controller, t_ref=250.0, **readings):
    return controller.step(tc.Measurement(**READINGS | readings), t_ref=t_ref)


def test_a_pump_too_small_for_the_minimum_flows_is_refused():
    with pytest.raises(ValueError, match=r"flow_limit.*0\.002 m³/s.*10 loops"):
        tc.Plant.acurex(loops=10, flow_limit=1.9e-3)


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("loops", 0),
        ("loops", 2.5),
        ("loops", 10**9),
        ("flow_limit", np.nan),
        ("efficiency", 60),
        ("efficiency", [0.6, 0.6]),
        ("efficiency", "clean"),
        ("flow_max", 1e-4),
        ("t_max", 200.0),
        ("length", -1.0),
    ],
)
def test_an_impossible_plant(field, value):
    with pytest.raises(ValueError, match=field):
        replace(tc.Plant.acurex(), **{field: value})


@pytest.mark.parametrize("preset", [tc.Settings, tc.Settings.paper])
@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("period", 0),
        ("horizon", 0),
        ("horizon", 1000),
        ("error_weight", 0),
        ("flow_weight", -1),
        ("limit_weight", np.inf),
        ("max_clusters", 0),
        ("recluster_every", -30),
        ("partition", (0, -1)),
        ("partition", (0, 0.5)),
        ("coordinator", "ipopt"),
        ("tolerance", 0),
        ("max_iterations", 0),
    ],
)
def test_impossible_settings(preset, field, value):
    with pytest.raises(ValueError, match=field):
        preset(**{field: value})


def test_a_partition_of_another_field():
    with pytest.raises(ValueError, match="partition"):
        tc.Controller(tc.Plant.acurex(4), tc.Settings.paper(partition=(0, 0, 1)))


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("t_out", np.full(3, 250.0)),
        ("t_out", np.full(5, 250.0)),
        ("t_out", np.full((4, 1), 250.0)),
        ("t_out", []),
        ("t_out", "hot"),
        ("dni", np.full(3, 800.0)),
        ("dni", np.full((2, 2), 800.0)),
        ("t_ref", np.full(4, 250.0)),
        ("t_ref", np.full((4, 5), 250.0)),
        ("t_in", np.full(4, 170.0)),
        ("t_ambient", [25.0, 25.0]),
        ("time", [0.0, 30.0]),
    ],
)
def test_a_wrong_shape_names_the_field_and_changes_nothing(field, value, new_controller):
    controller = new_controller()
    with pytest.raises(ValueError, match=field):
        step(controller, **{field: value})
    np.testing.assert_array_equal(step(controller).plan, step(new_controller()).plan)


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("t_out", [248, 250, 251, 253]),
        ("t_out", READINGS["t_out"].astype(np.float32)),
        ("t_out", READINGS["t_out"].astype(np.int64)),
        ("t_out", READINGS["t_out"].astype(">f8")),
        ("t_out", READINGS["t_out"].repeat(2)[::2]),
        ("dni", 800),
        ("dni", np.array(800.0)),
        ("dni", np.broadcast_to(800.0, 4)),
        ("t_ref", 250),
        ("t_ref", (250.0,) * 5),
        ("t_in", np.float32(170)),
    ],
)
def test_other_spellings_of_the_same_numbers(field, value, new_controller):
    expected = step(new_controller()).plan
    np.testing.assert_array_equal(step(new_controller(), **{field: value}).plan, expected)
