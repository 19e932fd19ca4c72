"""The core reads a measurement's slots and fills a decision's, without Python's help."""

import dataclasses
import pickle
import sys
from types import SimpleNamespace

import pytest

import troughctl as tc

READINGS = {"time": 0.0, "t_out": [250.0] * 3, "t_in": 170.0, "t_ambient": 25.0, "dni": 850.0}


class Throttled(tc.Measurement):
    flow_limit = property(lambda _: 1e-3, lambda *_: None)


def decide(measurement):
    return tc.Controller(tc.Plant.acurex(3), tc.Settings.paper()).step(measurement, 250.0)


def test_a_decision_is_what_its_constructor_would_make():
    decision = decide(tc.Measurement(**READINGS))
    assert repr(dataclasses.replace(decision)) == repr(decision)
    assert repr(pickle.loads(pickle.dumps(decision))) == repr(decision)
    block = decision._arrays
    holders = sys.getrefcount(block)
    del decision
    assert sys.getrefcount(block) == holders - 1


def test_an_optional_reading_counts_whatever_class_holds_it():
    plain = tc.Measurement(**READINGS, flow_limit=1e-3)
    look_alike = SimpleNamespace(**dataclasses.asdict(plain), _sun=plain._sun)
    for measurement in (plain, Throttled(**READINGS), look_alike):
        assert decide(measurement).flow.sum() == pytest.approx(1e-3)
