"""SAM's default plant, read from its inputs, beside the results that SAM gave for it."""

import pandas as pd
import pytest

import troughctl as tc
from bench.sam import runs

RESULTS = runs.WEATHER.with_name("default_plant_hourly.csv")
FIRST, DAYS = 283, 2


@pytest.mark.skipif(not RESULTS.is_file(), reason="SAM's results are not in ../shared/data")
def test_a_day_after_a_night_delivers_sam_s_heat_from_sam_s_time():
    pytest.importorskip("PySAM")
    hourly = pd.read_csv(RESULTS).iloc[24 * (FIRST + DAYS - 1) : 24 * (FIRST + DAYS)]
    assert hourly["q_dumped"].sum() < 1  # those results have only 6 h of storage
    ours = runs.run_ours(tc.Plant.from_sam(runs.sam_model({}).export()), FIRST, DAYS, period=240.0)
    assert ours.delivered[-1] == pytest.approx(hourly["q_dot_htf_sf_out"].sum(), rel=0.04)
    # SAM places the sun at mid-hour, so it knows a dawn only to half an hour.
    assert ours.start[-1] == pytest.approx(hourly["recirculating"][:12].sum(), abs=0.5)
