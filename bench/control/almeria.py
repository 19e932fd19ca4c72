"""The simulated tube against a measured EuroTrough collector."""

from dataclasses import dataclass, replace

import numpy as np

import troughctl as tc
from bench import SHARED_DATA
from bench.page.markdown import table
from troughctl.materials import Tube
from troughctl.report.fit import parameter_rows

DATA = SHARED_DATA / "almeria_loop"
FITTED_DAY, *OTHER_DAYS = ("2016_07_04", "2016_06_30", "2016_07_06")

LENGTH, APERTURE, BORE, OUTSIDE = 70.8, 5.76, 0.066, 0.070
STEEL_CAPACITY = 7990 * 515 * np.pi / 4 * (OUTSIDE**2 - BORE**2)
FILM = 1.1e5  # Dittus-Boelter for Syltherm 800 near 280 °C, per (m³/s)^0.8
PTR70_ABOVE_AMBIENT, PTR70_ABSOLUTE = np.array([4.05, 0.247]), np.array([0, 0, -0.00146, 5.65e-6])
PUMP_RUNNING = 0.5  # kg/s

_CELSIUS = (40, 120, 160, 200, 240, 280, 320, 360, 400)
_DENSITY = (917.07, 846.35, 810.45, 773.33, 734.35, 692.87, 648.24, 599.83, 547)
_CAPACITY = (1643, 1779, 1847, 1916, 1984, 2052, 2121, 2189, 2257)
SYLTHERM_800 = tc.Fluid(
    density=tuple(np.polyfit(_CELSIUS, _DENSITY, 2)[::-1]),
    heat_capacity=tuple(np.polyfit(_CELSIUS, _CAPACITY, 1)[::-1]),
)


@dataclass(frozen=True)
class Day:
    """The rows with the pump running, in °C and m³/s."""

    time: np.ndarray
    dni: np.ndarray
    focus: np.ndarray
    incidence: np.ndarray
    flow: np.ndarray
    t_in: np.ndarray
    t_out: np.ndarray
    t_ambient: np.ndarray


def read_day(name):
    rows = np.genfromtxt(DATA / f"pttl_{name}.csv", delimiter=",", names=True)
    rows = rows[rows["mdot_kg_s"] > PUMP_RUNNING]
    time, incidence = rows["time_s"], rows["incidence_rad"]
    t_in, t_out, t_ambient = (rows[f"t_{place}_K"] - 273.15 for place in ("in", "out", "amb"))
    dni, focus = np.maximum(rows["dni_W_m2"], 0), rows["focus"]
    flow = rows["mdot_kg_s"] / np.polyval(SYLTHERM_800.density[::-1], (t_in + t_out) / 2)
    return Day(time, dni, focus, incidence, flow, t_in, t_out, t_ambient)


def collector(loss, metal):
    return tc.Plant(
        loops=1,
        flow_limit=0.02,
        efficiency=(1.0,),
        mirror_area=LENGTH * APERTURE,
        length=LENGTH,
        flow_area=np.pi / 4 * BORE**2,
        flow_min=1e-4,
        flow_max=0.02,
        t_min=0.0,
        t_max=400.0,
        fluid=SYLTHERM_800,
        heat_loss=tc.HeatLoss(
            above_ambient=tuple(loss * PTR70_ABOVE_AMBIENT), absolute=tuple(loss * PTR70_ABSOLUTE)
        ),
        tube=Tube(metal_capacity=metal * STEEL_CAPACITY, diameter=BORE, film=(FILM,)),
    )


def fit():
    """Of the first day, with the others held out. The plant starts as its data sheets have it."""
    mirrors = tc.Collector(length=LENGTH, focal_length=2.1, row_spacing=15.0, axis_azimuth=90.0)
    return tc.fit(
        [DATA / f"pttl_{name}.csv" for name in (FITTED_DAY, *OTHER_DAYS)],
        replace(collector(1.0, 1.0), efficiency=0.684, collector=mirrors),
        hold_out="2..3",
        parameters="efficiency,heat_loss,inertia,incidence",
        progress=False,
    )


def misses(found):
    """Simulated minus measured outlet on each day, K."""
    error, day = found.simulated - found.measured, found.time // 86400
    names = enumerate((FITTED_DAY, *OTHER_DAYS))
    return {name: error[found.scored & (day == number)] for number, name in names}


def rms(values):
    return float(np.sqrt(np.mean(values**2)))


def section(options):
    if options.quick and not DATA.is_dir():
        return f"Skipped: the measured data is not in {DATA}."
    found, rows = fit(), []
    for name, miss in misses(found).items():
        use = "fitted" if name == FITTED_DAY else "held out"
        figures = rms(miss), float(miss.mean()), float(abs(miss).max())
        rows.append((name.replace("_", "-"), use, len(miss), *figures))
    header = ("Day", "Use", "Samples", "RMS, K", "Mean, K", "Largest, K")
    headings, *values = parameter_rows(found)
    return f"{table(header, rows, labels=2)}\n\n{table(headings, values)}"
