"""Records a troubled closed loop in Python, and replays its measurements through replay.c."""

import subprocess
from types import SimpleNamespace

import numpy as np
from built_rig import BuiltRig, clouds, commercial
from rig import Rig

import troughctl as tc
from troughctl.plant import delivery_temperature, freeze_temperature, warming_rate

PATHS = {"fastest": 0, "scalar": 1, "portable": 2, "avx512": 4}
DEFAULTS = [
    "period",
    "horizon",
    "error_weight",
    "flow_weight",
    "limit_weight",
    "move_weight",
    "sensor_noise",
    "euler",
    "estimate",
    "share",
    "protect",
    "max_clusters",
    "tolerance",
    "max_iterations",
    "deadline",
    "overshoot",
    "diagnose",
    "modes",
]
FOOTER = ("workspace", "state", "stack", "library_allocations", "allocations")
EVERY_STEP = range(60)
ONE_OF_EACH_TROUBLE = (0, 3, 8, 12, 13, 16, 31, 33, 34, 35)


def _disturb(m, step, rig):
    loops, plant = rig.plant.loops, rig.plant
    m.t_out = np.array(m.t_out)
    if 3 <= step < 7:
        m.forecast = np.transpose([rig.dni(step + 1 + k) for k in range(rig.settings.horizon)])
        m.optics = 0.97
    if 8 <= step < 11:
        m.in_service = np.arange(loops) != loops - 1
    if 16 <= step < 30:
        m.flow_limit = 1.3 * loops * plant.flow_min
    match step:
        case 12:
            m.t_out[0] = np.nan
        case 13:
            m.dni[-1], m.t_in = np.inf, -1e300
        case 14:
            m.flow, m.defocus = np.full(loops, 1e-3), np.full(loops, 0.1)
        case 31:
            m.flow_limit = 0.5 * loops * plant.flow_min
        case 32:
            m.time -= 90
        case 33:
            m.time, m.t_ambient, m.optics, m.flow_limit = np.nan, np.nan, -1.0, np.nan
        case 34:
            m.t_out[:], m.flow, m.defocus = -np.inf, np.full(loops, np.nan), np.full(loops, 7.0)
        case 35:
            m.forecast = np.full((loops, rig.settings.horizon), np.nan)
    if step >= 38:
        m.t_out[0], m.dni[-1] = 230.0, 700.0
    if step >= 57:
        m.time += 1e5


def _disturb_as_built(m, step, rig):
    plant = rig.plant
    if 8 <= step < 11:
        m.in_service = np.arange(plant.loops) != 1
    if 16 <= step < 22:
        m.flow_limit = 0.4 * plant.flow_limit
    if step % 7 == 5:
        m.t_collectors = None
    if step % 3:
        m.dni, m.pyrheliometers = (), m.dni[: 2 * (step % 3) - 1]
    match step:
        case 13:
            m.t_collectors[0, -1], m.t_collectors[-1] = np.nan, 1e300
        case 14:
            m.pyrheliometers[1] = np.nan
        case 15:
            m.flow = np.full(plant.loops, plant.flow_max / 3)
            m.collector_defocus = np.full_like(m.t_collectors, 0.1)
        case 31:
            m.flow_limit = 0.5 * plant.loops * plant.flow_min
        case 34:
            m.t_out[:], m.pyrheliometers = -np.inf, [np.nan] * 64
            m.collector_defocus = np.full_like(m.t_collectors, 7.0)
    if step >= 57:
        m.time += 1e5


def _counted(values):
    return [0] if values is None else [np.size(values), *np.ravel(values)]


def _describe(p):
    tube = p.tube or SimpleNamespace(metal_capacity=0, diameter=0, film=(), film_range=())
    numbers = [p.loops, *_counted(p.efficiency), p.flow_limit, p.mirror_area, p.length]
    numbers += [p.flow_area, p.flow_min, p.flow_max, p.t_min, p.t_max]
    numbers += [tube.metal_capacity, tube.diameter]
    for terms, count in (
        (p.fluid.density, 3),
        (p.fluid.heat_capacity, 3),
        (p.heat_loss.above_ambient, 5),
        (p.heat_loss.absolute, 5),
        (tube.film, 5),
        (tube.film_range, 2),
    ):
        numbers += [*terms, *[0] * (count - len(terms))]
    # 0 says that the plant states no collector.
    collectors = p.collectors if p.collector or p.collectors > 1 else 0
    numbers += [collectors, p.valve_stroke, *_counted(p.subfields)]
    numbers += [delivery_temperature(p), freeze_temperature(p), warming_rate(p)]
    return [*numbers, p.operation.stow_elevation, p.operation.stow_wind]


def _row(d):
    blamed = np.isin(np.arange(len(d.flow)), [f.loop for f in d.faults if f.loop is not None])
    head = [list(tc.Status).index(d.status), d.iterations, bool(d.faults)]
    head.append(list(tc.Mode).index(d.mode))
    arrays = d.flow, d.defocus, d.efficiency, d.price, d.plan, d.collector_defocus, d.predicted
    return np.concatenate([head, blamed, *arrays, d.trim], axis=None)


def record(preset, path="fastest", steps=EVERY_STEP, built=None, **options):
    """Python never restarts, so equal answers also show that C's restart is bumpless.

    `built` describes a commercial plant as built, to take the place of ACUREX.
    """
    if built is None:
        rig, disturb, reference = Rig(preset, **options), _disturb, 250
    else:
        plant = commercial(**built)
        shares = np.linspace(0.9, 1.1, plant.loops)
        rig = BuiltRig(plant, clouds(plant), shares=shares, own_dni=True, **options)
        disturb, reference = _disturb_as_built, 385
    horizon, overshoot = rig.settings.horizon, rig.settings.overshoot
    script = [*_describe(rig.plant), preset == "paper", horizon, rig.settings.max_clusters or 0]
    script += [PATHS[path], -1 if overshoot is None else overshoot]
    script += [len(steps), len(steps) * 2 // 5]
    decisions = []
    for step in steps:
        m, t_ref = rig.measurement(), reference + np.linspace(0, 1, horizon)
        disturb(m, step, rig)
        decisions.append(rig.apply(rig.controller.step(m, t_ref)))
        script += [m.time, m.t_in, m.t_ambient]
        for values in (m.t_out, m.dni, t_ref, m.optics, m.flow_limit, m.forecast, m.flow):
            script += _counted(values)
        script += [*_counted(m.defocus), *_counted(m.in_service), *_counted(decisions[-1].labels)]
        for values in (m.t_collectors, m.collector_defocus, m.pyrheliometers):
            script += _counted(values)
        script.append(_counted(m.pyrheliometers)[0])
    rows = np.array([_row(decision) for decision in decisions])
    return SimpleNamespace(script=np.array(script, float).tobytes(), rows=rows, decisions=decisions)


def replay(command, recording):
    done = subprocess.run(command, input=recording.script, capture_output=True, check=False)
    assert (done.returncode, done.stderr.decode()) == (0, "")
    defaults, rows, footer = np.split(np.frombuffer(done.stdout), [len(DEFAULTS), -len(FOOTER)])
    return SimpleNamespace(
        defaults=dict(zip(DEFAULTS, defaults, strict=True)),
        rows=rows.reshape(recording.rows.shape),
        **dict(zip(FOOTER, map(int, footer), strict=True)),
    )
