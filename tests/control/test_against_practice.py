"""Quick versions of the claims on fields as built."""

from dataclasses import replace

import pytest

import troughctl as tc
from bench.control import against_practice, built, days, tube


@pytest.mark.parametrize("name", ["loop valves", "heavy wall"])
def test_the_mpc_dumps_less_than_practice_and_keeps_the_oil_safe(name):
    makers, skies = against_practice.controllers(name), built.skies(name, days.SEEDS[:1], [0.5])
    ours, practice, plain = (built.score(skies, make) for make in makers.values())
    # Practice makes no allowance for a valve that fails to open, and that costs heat.
    undiagnosed = replace(days.RECOMMENDED, diagnose=False)
    assert built.score(skies, lambda p: tc.Controller(p, undiagnosed)).dumped <= practice.dumped
    assert ours.dumped <= 0.5 * plain.dumped
    assert ours.charged <= min(practice.charged, plain.charged)
    assert ours.hottest <= 403


def test_with_subfields_the_mpc_keeps_the_oil_cooler_and_the_mix_nearer_than_plain_practice():
    plain = against_practice.controllers("subfields")["plain practice"]
    skies = built.skies("subfields", days.SEEDS[:1], [0.3])
    ours, theirs = built.score(skies, built.mpc), built.score(skies, plain)
    assert ours.rms <= 0.9 * theirs.rms
    assert ours.hottest <= 403 < theirs.hottest


def test_on_acurex_one_loop_s_dni_is_enough_to_beat_the_pi():
    scenario = replace(days.dirty_tube(days.SEEDS[0], sensor_noise=days.NOISE), pyrheliometers=1)
    best_pi = tc.PIController(scenario.plant, gain=12.0, integral_time=800.0)
    assert tube.run(scenario).cost <= 0.9 * tube.run(scenario, best_pi).cost
