"""Failures in the rehearsal field, whose nodes are stood in for so that no time passes."""

import asyncio
from types import SimpleNamespace
from unittest.mock import AsyncMock

import numpy as np
import pytest

pytest.importorskip("asyncua")
from troughctl.live.rehearsal import field as field_server
from troughctl.study import build_study, open_document

SCANS = 5  # in a control period


def commanded(scan):
    return 5e-4 + 1e-5 * scan


def rehearse(monkeypatch, **event):
    """What is published at each scan to a client that raises the flows at each."""
    published = []

    def command(name):
        scan = len(published) - 1
        values = {"heartbeat": scan + 1, "flow": commanded(scan), "defocus": 0.5}
        return np.full(2, values[name]) if name in values else None

    publish = AsyncMock(side_effect=lambda readings, _: published.append(readings))
    nodes = AsyncMock(command=command, word=lambda _: "", publish=publish)
    never = SimpleNamespace(comes_by=AsyncMock(return_value=False))
    monkeypatch.setattr(field_server, "FieldNodes", lambda *_: nodes)
    monkeypatch.setattr(field_server, "Stop", lambda: never)
    changes = {"loops": 2, "hours": 0.05, "events": [event | {"start": "1 min"}]}
    study = build_study(open_document(None, changes), compared=False)
    asyncio.run(field_server.serve_field(study, AsyncMock(), "unused", speed=1, start=0))
    return published


@pytest.mark.parametrize(
    ("event", "flows"),
    [
        ({"kind": "stuck_valve", "loop": 2}, [commanded(19), commanded(9)]),
        ({"kind": "pump_stop"}, [0, 0]),
        ({"kind": "late_commands"}, [commanded(19 - SCANS)] * 2),
        ({"kind": "late_readings"}, [commanded(19 - SCANS)] * 2),
    ],
)
def test_the_meters_show_what_came_of_the_commands(monkeypatch, event, flows):
    published = rehearse(monkeypatch, **event)
    assert published[9]["flow"] == pytest.approx([commanded(8)] * 2)
    assert published[20]["flow"] == pytest.approx(flows)


def test_the_defocus_node_shows_a_stuck_collector(monkeypatch):
    published = rehearse(monkeypatch, kind="stuck_collector", loop=1, size=0.1)
    assert published[20]["defocus"] == pytest.approx([0.1, 0.5])
