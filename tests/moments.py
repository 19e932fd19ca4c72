"""Steps of the live service, made up or from a simulated field."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np

import troughctl as tc
from troughctl.live.history import History
from troughctl.live.moment import Moment

NOON = datetime(2026, 6, 21, 12, tzinfo=UTC)
SMALL = tc.Plant.acurex(3)
LARGE = replace(tc.Plant.andasol(181), collectors=8)
HOSTILE = ('=HYPERLINK("x")', "a;=1+1, @b", "</script><img src=x onerror=hit=1>", "'-é")


def moment(n, plant=SMALL, *, start=NOON, writing=True, alarms=(), mode="production", **readings):
    """Step `n`, of 30 s each. Loop k from 0 reads the design outlet + k % 5 + n / 100."""
    loops = np.arange(plant.loops)
    t_out = plant.t_design + loops % 5 + n / 100
    usual = {"t_out": t_out, "t_in": plant.t_design - 90, "t_ambient": 25.0, "dni": 800.0}
    usual |= {"flow": np.full(plant.loops, plant.flow_max / 2), "defocus": np.zeros(plant.loops)}
    if plant.collectors > 1:
        usual["t_collectors"] = t_out[:, None] - np.linspace(80, 10, plant.collectors)
    advice = np.full(plant.loops, 0.6 * plant.flow_max)
    return Moment(
        at=start + timedelta(seconds=30 * n),
        measurement=tc.Measurement(time=30.0 * n, **usual | readings),
        decision=tc.Decision.from_flow(
            advice, t_ref=plant.t_design, efficiency=plant.efficiency, defocus=0.25, mode=mode
        ),
        writing=writing,
        step_time=0.02,
        alarms=tuple(alarms),
    )


def blind(n, plant=SMALL):
    """With no reading at all."""
    nothing = dict.fromkeys(("t_in", "t_ambient", "dni"), np.nan)
    unknown = dict.fromkeys(("flow", "defocus", "t_collectors"))
    return moment(n, plant, t_out=np.full(plant.loops, np.nan), **nothing, **unknown)


def history(folder, plant=SMALL, limit=10**9, period=30.0, **tables):
    tables = {"name": "Test field", "controller": {"kind": "pi"}} | tables
    return History(folder, plant, tables, period, limit)


def store(folder, moments, plant=SMALL, **options):
    kept = history(folder, plant, **options)
    assert {kept.add(each) for each in moments} == {None}
    return folder
