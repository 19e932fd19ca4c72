"""The simulated tube against a measured EuroTrough collector."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

import troughctl as tc
from bench import SHARED_DATA
from bench.page.markdown import table
from troughctl import _core
from troughctl.materials import Tube

DATA = SHARED_DATA / "almeria_loop"
FITTED_DAY, *OTHER_DAYS = ("2016_07_04", "2016_06_30", "2016_07_06")

LENGTH, APERTURE, BORE, OUTSIDE = 70.8, 5.76, 0.066, 0.070
STEEL_CAPACITY = 7990 * 515 * np.pi / 4 * (OUTSIDE**2 - BORE**2)
FILM = 1.1e5  # Dittus-Boelter for Syltherm 800 near 280 °C, per (m³/s)^0.8
PTR70_ABOVE_AMBIENT, PTR70_ABSOLUTE = np.array([4.05, 0.247]), np.array([0, 0, -0.00146, 5.65e-6])
HELD_INLET = {"drop": 0.0, "lag": 1e30, "floor": 0.0}
PUMP_RUNNING = 0.5  # kg/s
SETTLING, GAP = 300.0, 60.0  # s

# Name, first guess, least and most.
PARAMETERS = (
    ("peak optical efficiency", 0.684, 0.3, 0.9),
    ("incidence loss at 60°", 0.2, -0.5, 0.9),
    ("heat loss over a new PTR70's", 1.5, 0.1, 10.0),
    ("metal capacity over the bare tube's", 1.5, 0.3, 10.0),
)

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
    scored: np.ndarray
    """False just after the start and after each gap, when the tube's state is unknown."""


def read_day(name):
    rows = np.genfromtxt(DATA / f"pttl_{name}.csv", delimiter=",", names=True)
    rows = rows[rows["mdot_kg_s"] > PUMP_RUNNING]
    time, incidence = rows["time_s"], rows["incidence_rad"]
    t_in, t_out, t_ambient = (rows[f"t_{place}_K"] - 273.15 for place in ("in", "out", "amb"))
    resumed = np.maximum.accumulate(np.where(np.diff(time, prepend=-np.inf) > GAP, time, 0))
    dni, focus = np.maximum(rows["dni_W_m2"], 0), rows["focus"]
    flow = rows["mdot_kg_s"] / np.polyval(SYLTHERM_800.density[::-1], (t_in + t_out) / 2)
    return Day(
        time, dni, focus, incidence, flow, t_in, t_out, t_ambient, time - resumed >= SETTLING
    )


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


def misses(parameters, day):
    """Simulated minus measured outlet, K. The model sees the measured outlet only at the start."""
    efficiency, slant_loss, loss, metal = parameters
    beam = day.dni * np.cos(day.incidence) * day.focus * APERTURE
    power = efficiency * (1 - slant_loss * (day.incidence / (np.pi / 3)) ** 2) * beam
    field = _core.Field(collector(loss, metal), day.t_out[:1], day.t_in[0], HELD_INLET, 0.0)
    simulated = day.t_out.copy()
    for row, duration in enumerate(np.diff(day.time)):
        ends = slice(row, row + 2)
        field.t_in = (day.t_in[row] + day.t_in[row + 1]) / 2
        flow, air = day.flow[row : row + 1], day.t_ambient[ends]
        field.advance(duration, flow, power[ends].reshape(2, 1), air, air)
        simulated[row + 1] = field.t_out[0]
    return (simulated - day.t_out)[day.scored]


def fit(day):
    _, guess, least, most = zip(*PARAMETERS, strict=True)
    return least_squares(misses, guess, bounds=(least, most), args=(day,), ftol=1e-3).x


def rms(values):
    return float(np.sqrt(np.mean(values**2)))


def section(options):
    if options.quick and not DATA.is_dir():
        return f"Skipped: the measured data is not in {DATA}."
    days = {name: read_day(name) for name in (FITTED_DAY, *OTHER_DAYS)}
    parameters = fit(days[FITTED_DAY])
    rows = []
    for name, day in days.items():
        miss = misses(parameters, day)
        use = "fitted" if name == FITTED_DAY else "held out"
        figures = rms(miss), float(miss.mean()), float(abs(miss).max())
        rows.append((name.replace("_", "-"), use, len(miss), *figures))
    header = ("Day", "Use", "Samples", "RMS, K", "Mean, K", "Largest, K")
    fitted = (f"{p[0]} {value:.3g}" for p, value in zip(PARAMETERS, parameters, strict=True))
    return f"{table(header, rows, labels=2)}\n\nFitted: {'; '.join(fitted)}."
