"""One plant at Daggett, run by SAM and by us on the same hourly weather."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta, timezone

import numpy as np

import troughctl as tc
from bench import SHARED_DATA
from troughctl.simulation import Scenario, Schedule, simulate
from troughctl.weather import Site
from troughctl.weather.sun import ComputedSun

WEATHER = SHARED_DATA / "sam/daggett_tmy.csv"
SITE = Site(latitude=34.85, longitude=-116.78)
NEW_YEAR = datetime(2009, 1, 1, tzinfo=timezone(timedelta(hours=-8)))
HOUR, DAY = 3600, 86400
PERIOD = 120.0


@dataclass(frozen=True)
class Days:
    """What a field did, a value for each day. Heats are in MWh."""

    delivered: np.ndarray
    start: np.ndarray
    """Hour at which delivery began after dawn, or NaN."""
    totals: dict[str, float]
    """Of the whole run."""


class HourlySky:
    """The file's rows, each held for its hour as SAM holds it."""

    def __init__(self, first=0):
        rows = np.loadtxt(WEATHER, delimiter=",", skiprows=3, usecols=(5, 9, 12))
        self.dni, self.t_ambient, self.wind = rows[24 * first :].T

    def sample(self, times):
        hours = np.minimum(times // HOUR, len(self.dni) - 1).astype(int)
        return self.dni[hours, None], self.t_ambient[hours]


def sam_model(changes):
    """The default plant, with storage so large that a full tank forces no defocus."""
    from PySAM import TroughPhysical

    model = TroughPhysical.default("PhysicalTroughSingleOwner")
    for key, value in {"file_name": str(WEATHER), "tshours": 30, **changes}.items():
        model.value(key, value)
    return model


def run_sam(changes, first, days):
    """From midnight of day `first`, counted from 0."""
    model = sam_model(changes | {"time_start": first * DAY, "time_stop": (first + days) * DAY})
    model.execute()
    return from_sam_outputs(model.Outputs.export(), days)


def from_sam_outputs(outputs, days):
    def hourly(key):
        return np.array(outputs[key][: 24 * days]).reshape(days, 24)

    heat, recirculating = hourly("q_dot_htf_sf_out"), hourly("recirculating")
    hour = _first_after_dawn(heat > 0)
    late = [np.nan if np.isnan(h) else recirculating[day, int(h)] for day, h in enumerate(hour)]
    absorbed = hourly("q_dot_rec_abs").sum() + (lost := hourly("q_dot_rec_thermal_loss").sum())
    totals = {
        "absorbed": absorbed,
        "lost": lost + hourly("q_dot_piping_loss").sum(),
        "freeze": hourly("q_dot_freeze_prot").sum(),
        "pump": hourly("W_dot_field_pump").sum(),
    }
    return Days(heat.sum(axis=1), hour + late, totals)


def run_ours(plant, first, days, period=PERIOD):
    """One loop with its share of the headers stands for all, since they have one sun."""
    loop = replace(plant, loops=1, efficiency=plant.efficiency[0], flow_limit=plant.flow_max)
    sky, cold = HourlySky(first), (plant.operation.t_freeze + plant.t_min) / 2  # as SAM starts
    scenario = Scenario(
        name="Daggett",
        plant=loop,
        sky=sky,
        sun=ComputedSun(SITE, NEW_YEAR + timedelta(days=first)),
        ground_wind=Schedule(HOUR * np.arange(len(sky.wind)), sky.wind),
        t_ref=Schedule.constant(plant.t_design),
        duration=days * DAY,
        t_in=cold,
        t_out=cold,
    )
    steps = []
    summary = simulate(
        scenario,
        tc.Settings(period=period, coordinator="native"),
        observers=[lambda sample: steps.append(sample.heat_delivered)],
    )
    to_mwh = plant.loops / 3.6e9
    heat = to_mwh * np.reshape(steps, (days, -1))
    totals = {
        "absorbed": to_mwh * summary.heat_absorbed,
        "lost": to_mwh * summary.heat_lost,
        "freeze": to_mwh * summary.heat_freeze,
        "pump": to_mwh * summary.pump_energy,
    }
    return Days(heat.sum(axis=1), _first_after_dawn(heat > 0), totals)


def _first_after_dawn(delivering):
    """The hour of each row's first true step. Before 4 it would be the last evening's heat."""
    hours = np.linspace(0, 24, delivering.shape[1], endpoint=False)
    delivering = delivering & (hours >= 4)
    return np.where(delivering.any(axis=1), hours[delivering.argmax(axis=1)], np.nan)


def percent(ours, theirs):
    return f"{100 * (ours / theirs - 1):+.1f} %" if theirs else ""
