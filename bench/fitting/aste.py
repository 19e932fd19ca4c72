"""Fit each subfield of Aste 1B on three months, and predict three others."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import troughctl as tc
from bench import SHARED_DATA
from bench.page.markdown import table
from troughctl.report.fit import parameter_rows
from troughctl.weather.sun import ComputedSun, Site

DATA = SHARED_DATA / "aste_1b/log_2016_odd_months.csv"
LOOPS = {"NO": 31, "NE": 28, "SO": 27, "SE": 34}
HELD_OUT = ("2016-03", "2016-07", "2016-11")
SITE = Site(latitude=39.1, longitude=-3.16)
DEFOCUS_ABOVE = 385.0  # °C; the plant holds 393
WARMING = (250.0, 350.0)  # °C
HEADER = tc.Headers(volume=1.5)  # a guess, to show what it changes


def plant(loops):
    andasol = tc.Plant.andasol(loops)
    collector = replace(andasol.collector, length=148.5)
    return replace(andasol, length=594.0, mirror_area=594 * 5.77, collector=collector, headers=None)


def on_one_clock(folder):
    """A copy all in UTC. The log stamps its inlets and flows in Madrid's time."""
    rows = pd.read_csv(DATA, sep=";", decimal=",")
    rows.index = pd.to_datetime(rows["date"], dayfirst=True)
    local = rows.index.tz_localize("UTC").tz_convert("Europe/Madrid").tz_localize(None)
    late = rows.filter(regex=r"\.(mf|tin)$").columns
    rows[late] = rows[late].reindex(local).to_numpy()
    rows.to_csv(path := Path(folder, "aste.csv"), sep=";", index=False)
    return path


def fit(log, subfield, headers=None, hold_out=HELD_OUT):
    return tc.fit(
        log,
        replace(plant(LOOPS[subfield]), headers=headers),
        t_in_column=f"SB.{subfield}.a.tin",
        t_out_column=f"SB.{subfield}.a.tout",
        flow_column=f"SB.{subfield}.a.mf",
        flow_unit="kg/s",
        flow_loops=LOOPS[subfield],
        stamp="start",
        timezone="UTC",
        latitude=SITE.latitude,
        longitude=SITE.longitude,
        defocus_above=DEFOCUS_ABOVE,
        hold_out=hold_out,
        progress=False,
    )


def nights(found):
    """The held-out hours with the sun below the horizon throughout."""
    sun = ComputedSun(SITE, found.start)
    dark = np.all([sun.position(found.time + end)[0] > 90 for end in (-1800, 1800)], axis=0)
    return dark & found.held_out & found.scored


def _errors(found):
    night, day = nights(found), found.held_out & found.scored & found.sunny
    miss = (found.simulated - found.measured)[day]
    return (
        *(int(night.sum()), found.rms(night, fitted=False), found.rms(night)),
        *(int(day.sum()), found.rms(day, fitted=False), found.rms(day)),
        *(float(miss.mean()), float(np.median(np.abs(miss)))),
    )


def _crossings(hours, outlet):
    """When it first passes each temperature of `WARMING`, h. NaN if it does not."""
    for level in WARMING:
        row = int(np.argmax(outlet >= level))
        yield (
            np.interp(level, outlet[row - 1 : row + 1], hours[row - 1 : row + 1]) if row else np.nan
        )


def _mornings(found):
    """Of held-out days on which the measured outlet passes both temperatures by 12:00 UTC."""
    day, hours = np.divmod((found.time + 1800) / 3600, 24)
    times = []
    for number in np.unique(day[found.held_out]):
        rows = (day == number) & (hours > 4)
        both = [list(_crossings(hours[rows], t[rows])) for t in (found.measured, found.simulated)]
        if both[0][0] < both[0][1] <= 12:
            times.append(both)
    times = np.array(times)
    reached = np.isfinite(times).all(axis=(1, 2))
    measured, simulated = times[reached].transpose(1, 0, 2)
    late = 60 * (simulated - measured)
    rates = (float(np.median(np.diff(WARMING) / np.diff(t))) for t in (measured, simulated))
    offsets = (*np.median(late, axis=0).tolist(), *np.median(np.abs(late), axis=0).tolist())
    return len(times), int((~reached).sum()), *offsets, *rates


def section(options):
    if options.quick and not DATA.is_file():
        return f"Skipped: the measured data is not in {DATA.parent}."
    with TemporaryDirectory() as folder:
        log = on_one_clock(folder)
        fits = {name: fit(log, name) for name in list(LOOPS)[: 1 if options.quick else None]}
        others = (
            {}
            if options.quick
            else {
                f"NO, with {HEADER.volume:g} m³ of header a loop": fit(log, "NO", HEADER),
                "NO, with the clocks as published": fit(DATA, "NO"),
            }
        )
    values = [
        (name, *(" ".join(row[2:]) if "±" in row[3] else row[3] for row in parameter_rows(f)[1:]))
        for name, f in (fits | others).items()
    ]
    night = ("Night hours", "RMS as given, K", "RMS fitted, K")
    day = ("Sunny hours", "RMS as given, K", "RMS fitted, K", "Mean, K", "Median size, K")
    warming = (
        *("Subfield", "Mornings", "Not reached by the model"),
        *(f"{what} at {t:g} °C, min" for what in ("Late", "Off") for t in WARMING),
        *("Measured rise, K/h", "Simulated, K/h"),
    )
    tables = (
        table(("Subfield", "Efficiency", "Heat loss over a new PTR70's", "Inertia, J/m/K"), values),
        table(("Held out", *night, *day), [(n, *_errors(f)) for n, f in (fits | others).items()]),
        table(warming, [(name, *_mornings(found)) for name, found in fits.items()]),
    )
    return "\n\n".join(tables)
