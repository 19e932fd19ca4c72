"""A history as version 1 of the format wrote it must always open."""

from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from troughctl.study.history.reading import StoredHistory

STORED = Path(__file__).parents[1] / "stored/history-1"


def test_version_1_opens():
    history = StoredHistory([STORED])
    steps = [step for _, step in history.steps()]
    assert (history.latest.name, history.latest.site.latitude) == ("Test field", 37.2)
    assert (history.latest.plant.loops, history.latest.plant.collectors) == (2, 4)
    assert (len(history.days), len(steps), history.warnings) == (2, 5, [])
    assert steps[2].at == datetime(2026, 6, 22, tzinfo=UTC)
    assert steps[1].loops["t_out"].tolist() == [391.01, 392.01]
    assert steps[1].loops["advised_defocus"].tolist() == [0.25, 0.25]
    assert steps[1].alarms == ("Loop 2: valve stuck", '=1+1, "quoted"')
    assert [step.writing for step in steps] == [True, False, True, True, True]
    assert steps[3].mode == "shut_down"
    assert np.isnan(steps[4].loops["flow"]).all()
