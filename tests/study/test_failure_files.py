"""Failures in scenario files."""

import re
from pathlib import Path

import pytest

import troughctl as tc
from troughctl.simulation import Failure
from troughctl.simulation.failures import KINDS
from troughctl.study import build_study, open_document

EXAMPLE = Path(__file__).parents[2] / "examples/failures.toml"
HEAD = """version = 1
plant = { preset = "andasol", loops = 4 }
simulation = { pyrheliometers = 2, flow_meters = true, angle_sensors = true, hours = 0.1 }
controller = { kind = "practice" }
[[events]]
"""


def scenario_of(source):
    return build_study(open_document(source, {}), compared=False).scenario


def test_parts_count_from_1_and_times_have_units():
    assert scenario_of(EXAMPLE).events == (
        Failure(kind="closing_valve", loop=2, size=0.3, over=600, start=1800, end=4200),
        Failure(kind="shaded_pyrheliometer", pyrheliometer=1, start=4800, end=6000),
        Failure(
            kind="thermometer_drift", loop=5, collector=7, size=-15, over=1800, start=6600, end=9600
        ),
        Failure(kind="pump_stop", start=10800, end=11400),
    )


def test_every_kind_survives_the_resolved_file(tmp_path):
    values = {"loop": "2", "collector": "3", "pyrheliometer": "2", "size": "0.5", "over": '"1 min"'}
    events = [
        f'kind = "{name}"\nstart = "2 min"\n'
        + "".join(
            f"{key} = {values[key]}\n"
            for key in kind.parameters
            if (key, kind.equipment) != ("loop", "pyrheliometer")
        )
        for name, kind in KINDS.items()
    ]
    (file := tmp_path / "all.toml").write_text(HEAD + "[[events]]\n".join(events))
    tc.run(file, out=tmp_path / "out", progress=False)
    again = scenario_of(tmp_path / "out")
    assert again.events == scenario_of(file).events
    assert [event.kind for event in again.events] == list(KINDS)
    assert again.flow_meters
    assert again.angle_sensors


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ('kind = "stuck valve"', "line 6: kind must be 'outage' or"),
        ('kind = "stuck_valve"', "line 5: stuck_valve needs a loop"),
        ('kind = "stuck_valve"\nloop = 0', "line 7: loop must be from 1 to 4, not 0"),
        ('kind = "stuck_valve"\nloop = 5\nstart = "9 h"', "line 7: loop must be from 1 to 4"),
        ('kind = "stuck_valve"\nloop = 1\nsize = 0.5', "line 8: size has no effect"),
        ('kind = "outage"\nloop = 1\nover = "1 h"', "line 8: over has no effect"),
        ('kind = "pump_stop"\nsize = 30', "If that is 30 %, write 0.3"),
        ('kind = "pump_stop"\nover = 600', "line 7: over must be a duration with its unit"),
        ('kind = "thermometer_step"\nloop = 1\nsize = nan', "line 8: thermometer_step's size"),
        ('kind = "stuck_collector"\nloop = 1\ncollector = 5', "line 8: collector must be from 1"),
        ('kind = "dirty_pyrheliometer"\nloop = 1', "line 7: dirty_pyrheliometer has no use for"),
        ('kind = "dirty_pyrheliometer"\npyrheliometer = 3', "must be from 1 to 2, not 3"),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, lines, message):
    (file := tmp_path / "bad.toml").write_text(HEAD + lines)
    with pytest.raises(ValueError, match=re.escape(message)):
        scenario_of(file)
