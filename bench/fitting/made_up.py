"""Logs of a simulated plant, and how often a fit's intervals hold its true values."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
from scipy.signal import lfilter

import troughctl as tc
from bench import ROOT
from bench.page.markdown import table
from troughctl import _core
from troughctl.study.fitting.fitter import fit_log
from troughctl.study.fitting.log import Log
from troughctl.study.fitting.options import FitOptions
from troughctl.study.fitting.parameters import PARAMETERS
from troughctl.weather.sun import ComputedSun, Site, elevation, optics

GIVEN = tc.Plant.commercial(4)
TRUTH = {"efficiency": 0.66, "heat_loss": 1.5, "inertia": GIVEN.tube.metal_capacity + 16_200}
START, SITE = datetime(2021, 4, 12, tzinfo=UTC), Site(latitude=37.09, longitude=-2.36)
PERIOD = 60.0
_HELD_INLET = {"drop": 0.0, "lag": 1e30, "floor": 0.0}


def true_plant(plant=GIVEN):
    for name, value in TRUTH.items():
        plant = PARAMETERS[name].set_in(plant, value)
    return plant


def wander(random, count, steps):
    """Noise of unit spread that lasts about so many steps."""
    kept = np.exp(-1 / steps)
    first = [kept * random.standard_normal()]
    return lfilter([np.sqrt(1 - kept**2)], [1, -kept], random.standard_normal(count), zi=first)[0]


def simulate(days, seed=0, defocused=0.0):
    """Means over each period, of a loop that circulates by night and follows the sun by day.

    In the share `defocused` of the hours, 10 to 40 % of the light is turned away, unlogged.
    """
    random, plant = np.random.default_rng(seed), true_plant(replace(GIVEN, loops=1, efficiency=1))
    time = (np.arange(round(days * 86400 / PERIOD)) + 0.5) * PERIOD
    zenith, azimuth = ComputedSun(SITE, START).position(time)
    height = np.maximum(np.cos(np.radians(zenith)), 1e-3)
    dni = (
        1050 * np.exp(-0.16 / height) * np.clip(1.5 + 0.8 * wander(random, len(time), 60), 0.05, 1)
    )
    share = optics(plant.collector, plant.aperture, zenith, azimuth)
    share *= elevation(plant.collector, zenith, azimuth) >= plant.operation.stow_elevation
    hours = round(24 * days) + 1
    focus = np.where(random.random(hours) < defocused, random.uniform(0.6, 0.9, hours), 1)
    power = plant.efficiency[0] * plant.aperture * dni * share * focus[(time // 3600).astype(int)]
    flow = plant.flow_max * np.clip(lfilter([0.2], [1, -0.8], dni * share) / 900, 0.17, 1)
    t_ambient = 15 - 6 * np.cos(2 * np.pi * (time / 86400 - 0.15))
    field = _core.Field(plant, np.array([170.0]), 185.0, _HELD_INLET, 0.0, 41)
    t_in, t_out = np.empty_like(time), np.full(len(time) + 1, 170.0)
    for row in range(len(time)):
        # The oil comes back slowly, and a steam generator takes what is over 293 °C.
        field.t_in = t_in[row] = field.t_in + (min(t_out[row], 293) - field.t_in) / 60
        air = t_ambient[[row, row]]
        field.advance(PERIOD, flow[row : row + 1], np.full((2, 1), power[row]), air, air)
        t_out[row + 1] = field.t_out[0]
    outlet = (t_out[1:] + t_out[:-1]) / 2
    return {
        "t_in": t_in,
        "t_out": outlet,
        "flow": flow,
        "dni": dni,
        "t_ambient": t_ambient,
        "optics": share,
    }


def logged(signals, spacing, seed=None):
    """As means over `spacing`. With a seed, outlet and DNI get errors that last for hours."""
    each = round(spacing / PERIOD)
    means = {name: values.reshape(-1, each).mean(axis=1) for name, values in signals.items()}
    count = len(means["dni"])
    if seed is not None:
        random = np.random.default_rng(seed)
        means["t_out"] += 0.5 * wander(random, count, 3 * 3600 / spacing)
        means["t_out"] += 0.2 * random.standard_normal(count)
        means["dni"] *= 1 + 0.02 * wander(random, count, 3 * 3600 / spacing)
    origin, time = START + timedelta(seconds=spacing / 2), spacing * np.arange(count)
    return Log(name="made up", time=time, origin=origin, signals=means, by_mass=False, means=True)


def trials(signals, count, spacing=900.0):
    """Each fit's error and margin, over the true value: (2, fits, parameters)."""
    options = FitOptions(hold_out="none")
    fits = [fit_log(GIVEN, logged(signals, spacing, seed), options) for seed in range(count)]
    found = [[(e.value - TRUTH[n], e.margin) for n, e in fit.estimates.items()] for fit in fits]
    return np.array(found, float).transpose(2, 0, 1) / list(TRUTH.values())


def coverage(options):
    rows, count = [], 3 if options.quick else 30
    for days, defocused in ((2, 0.0), (8, 0.0), (8, 0.3)):
        errors, margins = trials(simulate(days, defocused=defocused), count)
        for name, error, margin in zip(TRUTH, 100 * errors.T, 100 * margins.T, strict=True):
            figures = float(error.mean()), float(error.std()), float(np.nanmedian(margin))
            held = int((np.abs(error) <= margin).sum())
            rows.append((f"{days} days, {defocused:.0%} defocused", name, *figures, held))
    header = (
        "Mean error, %",
        "Spread, %",
        "Margin, %",
        f"Intervals of {count} that hold the truth",
    )
    return table(("Log", "Parameter", *header), rows, labels=2)


def write_example(options):
    log = logged(simulate(6), 600.0, seed=0)
    lines = ["Time (UTC),Inlet (°C),Outlet (°C),Flow (m³/h),DNI (W/m²),Air temperature (°C)"]
    columns = (log.signals[name] for name in ("t_in", "t_out", "flow", "dni", "t_ambient"))
    for time, t_in, t_out, flow, dni, air in zip(log.time, *columns, strict=True):
        stamp = f"{START + timedelta(seconds=time):%Y-%m-%d %H:%M}"
        lines.append(f"{stamp},{t_in:.1f},{t_out:.1f},{3600 * flow:.2f},{dni:.0f},{air:.1f}")
    (ROOT / "examples/loop_log.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
