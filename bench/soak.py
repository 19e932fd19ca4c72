"""Step controllers through injected faults, and check flows and memory. A million steps in all."""

import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

import troughctl as tc
from bench.control import failing
from tests.rig import Rig

WILD = (np.nan, np.inf, -np.inf, 1e308, -1e308, 0.0, -9999.0, 1e-310, 604.0, -59.0, 1599.0)
SIGNALS = ("time", "t_out", "t_in", "t_ambient", "dni", "optics", "flow", "defocus", "forecast")
RIGS = (
    {"preset": "paper", "tube": False},
    {"preset": "paper", "tube": False, "flow_limit": 3e-3, "deadline": 1e-4},
    {"tube": True},
    {"tube": False, "flow_limit": 3e-3},
    {"tube": True, "flow_limit": 3e-3, "partition": (0, 0, 1, 1, 2, 2)},
)
# OSQP and K-means are a hundred times slower, and get that much less of the soak.
SLOW_RIG = {"coordinator": "osqp", "max_clusters": 3, "optimise_reference": True}


def spoil(measurement, rig, rng):
    """Returns the reference to give with it."""
    loops = rig.plant.loops
    honest = {"optics": 1.0, "flow": np.full(loops, 7e-4), "defocus": np.zeros(loops)}
    honest["forecast"] = np.full((loops, rig.settings.horizon), 800.0)
    for signal in rng.choice(SIGNALS, rng.integers(1, 4), replace=False):
        value = honest.get(signal, getattr(measurement, signal))
        if np.ndim(value):
            value = np.where(rng.random(np.shape(value)) < 0.3, rng.choice(WILD), value)
        elif signal == "time" and rng.random() < 0.7:
            value += rng.choice([-30, -3000, 1e5, -29.999])
        else:
            value = rng.choice(WILD)
        setattr(measurement, signal, value)
    if rng.random() < 0.2:
        measurement.in_service = rng.random(loops) < 0.7
    if rng.random() < 0.2:
        measurement.flow_limit = rng.choice([np.nan, -1.0, 0.0, 5e-4, 2e-3, np.inf])
    return rng.choice(WILD) if rng.random() < 0.1 else 250.0


def check(plant, measurement, decision, limit):
    in_service = np.full(plant.loops, True if (s := measurement.in_service) is None else s)
    least = plant.flow_min if decision.status != "pump_too_small" else 0
    assert (decision.plan[in_service] >= least).all(), decision
    assert (decision.plan <= plant.flow_max).all(), decision
    assert not decision.plan[~in_service].any(), decision
    assert decision.plan.sum(axis=0).max() <= limit, decision
    assert ((decision.defocus >= 0) & (decision.defocus <= 1)).all(), decision
    assert np.isfinite(decision.efficiency).all(), decision
    assert not decision.faults or decision.status != "converged", decision


def soak(rig, steps, rng):
    """A tenth of the steps are spoilt, and now and then the outlets freeze for a while."""
    statuses, limit, frozen = Counter(), rig.plant.flow_limit, None
    for _ in range(steps):
        measurement, t_ref = rig.measurement(), 250.0
        if rng.random() < (0.002 if frozen is None else 0.05):
            frozen = measurement.t_out if frozen is None else None
        if frozen is not None:
            measurement.t_out = frozen
        if rng.random() < 0.1:
            t_ref = spoil(measurement, rig, rng)
        decision = rig.controller.step(measurement, t_ref)
        if not any(fault.signal == "flow_limit" for fault in decision.faults):
            given = measurement.flow_limit
            limit = rig.plant.flow_limit if given is None else given
        check(rig.plant, measurement, decision, limit)
        statuses[str(rig.apply(decision).status)] += 1
    return statuses


def soak_in_failures(steps, rng):
    """Equipment fails and is mended all the time, often several things at once."""
    scenario = failing.field(0.4, 1, 6, subfields=2 * int(rng.integers(2)))
    scenario = replace(scenario, duration=30.0 * steps, flow_meters=bool(rng.integers(2)))
    events = [failing.drawn(rng, scenario.plant, 0, scenario.duration) for _ in range(steps // 20)]
    statuses = Counter()
    for sample in failing.samples(replace(scenario, events=events)):
        check(scenario.plant, sample, sample.decision, sample.flow_limit)
        statuses[str(sample.decision.status)] += 1
    return statuses


def section(options):
    share = (10_000 if options.quick else 1_000_000) // (10 * len(RIGS))
    rigs = [(Rig(**rig), share) for rig in RIGS] + [(Rig(**SLOW_RIG), share // 100)]
    rng, statuses, pages = np.random.default_rng(0), Counter(), []
    for _ in range(10):
        for rig, steps in rigs:
            statuses += soak(rig, steps, rng)
        for _ in range(max(share // 2000, 1)):
            statuses += soak_in_failures(min(share, 400), rng)
        pages.append(int(Path("/proc/self/statm").read_text().split()[1]))
    print(f"troughctl {tc.__version__}: {statuses.total():,} steps, {dict(statuses)}")
    print(f"Resident pages after each tenth: {pages}")
    if pages[-1] > 1.01 * pages[0]:
        sys.exit("Memory grew.")
