"""A fit to the service's history, of fields whose efficiency is known."""

import tomllib
from dataclasses import replace

import numpy as np
import pytest
from moments import NOON, blind, history, moment, store

import troughctl as tc
from troughctl.cli import main
from troughctl.simulation.field import SimulatedField
from troughctl.weather.sun import ComputedSun, Site, incidence_share, tracking

SITE = {"latitude": 37.2, "longitude": -3.1}
TRUE = replace(tc.Plant.andasol(3, efficiency=(0.64, 0.66, 0.68)), subfields=None, valve_stroke=0)
START = NOON.replace(month=3)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Three hours in which flow and defocus jump at every step, and a thermometer fails."""
    folder, random = tmp_path_factory.mktemp("history"), np.random.default_rng(0)
    kept = history(folder, tc.Plant.andasol(3), site=SITE)
    time = 30.0 * np.arange(360)
    sun = ComputedSun(Site(**SITE), START).position(time + 15)
    angle, lit = tracking(TRUE.collector, TRUE.aperture, *sun)
    optics = lit * incidence_share(TRUE.collector, angle)
    field = SimulatedField(TRUE, 380.0, 293.0)
    flow = defocus = None
    for n in range(len(time)):
        t_out = field.t_out.copy()
        t_out[1] = np.nan if 200 < n < 220 else t_out[1]
        readings = {"t_out": t_out, "t_in": field.t_in, "flow": flow, "defocus": defocus}
        assert kept.add(moment(n, TRUE, start=START, dni=900.0, **readings)) is None
        flow = np.full(3, random.uniform(0.5, 1) * TRUE.flow_max)
        defocus = np.full(3, random.uniform(0, 0.5))
        field.advance(30.0, flow, np.full((2, 3), 900 * optics[n]), 25.0, 391.0, defocus)
    return folder


def test_the_command_finds_the_efficiency_with_no_flags(folder, tmp_path):
    assert main(["fit", str(folder), "--plant", "andasol", "--out", str(tmp_path)]) == 0
    fitted = tomllib.loads((tmp_path / "plant.toml").read_text("utf-8"))
    assert fitted["plant"]["efficiency"] == pytest.approx(0.66, abs=0.004)


def test_flow_and_defocus_are_those_since_the_step_before(folder):
    found = tc.fit(folder / "2026-03-21", tc.Plant.andasol(1), parameters="efficiency")
    typical = np.median(np.abs(found.simulated - found.measured)[found.scored])
    assert typical < 0.15


def test_what_a_fit_cannot_use_is_named(folder, tmp_path):
    with pytest.raises(ValueError, match=r"is a history.*flow.loops"):
        tc.fit(folder, "andasol", flow_loops=3)
    store(tmp_path, [moment(0, flow=None), blind(1)])
    with pytest.raises(ValueError, match="both its flow and its outlet"):
        tc.fit(tmp_path, "acurex")
