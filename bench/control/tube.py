"""The recommended controller against the PI, on a dirty tube that is not quite its model."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

import troughctl as tc
from bench.control import days
from bench.page.markdown import table
from troughctl.control.balance import heat_lost, heat_per_volume
from troughctl.simulation import Schedule, simulate

RECOVERY = 900.0  # s
NEIGHBOURS = ((1, 0), (-1, 0), (0, 1), (0, -1))
SEARCH_FACTORS, LEAST_PROGRESS = (1.2, 1.6), 0.005
FORECAST_ERRORS = (0.0, 0.05, 0.3)
MISMATCHES = {
    "as modelled": {},
    "metal -30 %": {"metal": 0.7},
    "metal +30 %": {"metal": 1.3},
    "film -30 %": {"film": 0.7},
    "film +30 %": {"film": 1.3},
    "valves lag 10 s": {"valve_lag": 10.0},
}


class ErrorInSun:
    """Squared outlet error while the sun suffices, a choice that no controller can sway.

    It suffices once every loop has had enough to reach the reference at its least flow, from
    the design inlet, for `RECOVERY` on end.
    """

    def __init__(self, scenario):
        self._plant, self._soiling = scenario.plant, scenario.soiling
        self._too_dark_at = 0.0
        self.total = 0.0

    def __call__(self, sample):
        plant, t_ref = self._plant, np.array(sample.t_ref)
        t_in = sample.t_ref - plant.steam_generator.drop
        need = plant.flow_min * heat_per_volume(plant, t_ref, t_in)
        need += heat_lost(plant, t_ref, t_in, sample.t_ambient)
        sun = sample.dni * sample.optics * plant.mirror_area * (1 - self._soiling)
        if (sun * plant.efficiency).min() < need:
            self._too_dark_at = sample.time
        if sample.time >= self._too_dark_at + RECOVERY:
            self.total += float(np.sum((sample.t_out - t_ref) ** 2))


@dataclass(frozen=True)
class Outcome:
    cost: float
    error_in_sun: float
    valve_travel: float


def run(scenario, controller=None):
    in_sun = ErrorInSun(scenario)
    summary = simulate(scenario, days.RECOMMENDED, controller=controller, observers=[in_sun])
    return Outcome(days.charged(summary, scenario.plant), in_sun.total, summary.valve_travel)


def pi_outcomes(scenario):
    """A descent from the tuned gains on this very scenario, for the best in hindsight."""
    tuned, tried = tc.PIController(scenario.plant), {}

    def cost(point):
        if point not in tried:
            gains = np.array([tuned.gain, tuned.integral_time]) * np.power(SEARCH_FACTORS, point)
            tried[point] = run(scenario, tc.PIController(scenario.plant, *gains))
        return tried[point].cost

    here = (0, 0)
    while True:
        best = min(((here[0] + i, here[1] + j) for i, j in NEIGHBOURS), key=cost)
        if cost(best) > (1 - LEAST_PROGRESS) * cost(here):
            return list(tried.values())
        here = best


def _against_pi(case):
    plant, day, noise, *pyrheliometers = case
    scenario = days.scenario(plant, day, soiling=days.SOILING, sensor_noise=noise)
    scenario = replace(scenario, pyrheliometers=pyrheliometers[0]) if pyrheliometers else scenario
    ours, rivals = run(scenario), pi_outcomes(scenario)
    best = min(rivals, key=lambda outcome: outcome.cost)
    return (
        days.label(day),
        f"{noise:g}",
        ours.cost,
        best.cost,
        ours.cost / best.cost,
        ours.error_in_sun / min(outcome.error_in_sun for outcome in rivals),
        ours.valve_travel,
        best.valve_travel,
    )


def _pi_table(cases, options):
    header = (
        "Day",
        "Noise, K",
        "MPC cost",
        "PI cost",
        "Ratio",
        "Ratio in sun",
        "MPC travel",
        "PI travel",
    )
    return table(header, days.each(_against_pi, cases, options), labels=2)


def against_pi(options):
    plants = [tc.Plant.acurex(tube=True)]
    return _pi_table(product(plants, days.held_out(options), (0.0, days.NOISE)), options)


def with_one_sensor(options):
    seeds = days.SEEDS[: 1 if options.quick else None]
    return _pi_table(product([tc.Plant.acurex(tube=True)], seeds, [days.NOISE], [1]), options)


def commercial_against_pi(options):
    cases = product([days.UNSATURATED_COMMERCIAL], days.held_out(options)[::2], [days.NOISE])
    return _pi_table(cases, options)


def mismatched(scenario, metal=1.0, film=1.0, valve_lag=0.0):
    tube = scenario.plant.tube
    true_tube = replace(
        tube, metal_capacity=metal * tube.metal_capacity, film=tuple(film * np.array(tube.film))
    )
    true_plant = replace(scenario.plant, tube=true_tube)
    return replace(scenario, true_plant=true_plant, valve_lag=valve_lag)


@dataclass(frozen=True)
class SteadySun:
    loops: int

    def sample(self, times):
        return np.full((len(times), self.loops), 800.0), np.full(len(times), 25.0)


def settle(noise=0.0, **mismatch):
    """Over the third hour of steady sun: the worst loop's mean error and swing, and soiling."""
    scenario = days.dirty_tube(
        days.SEEDS[0],
        sky=SteadySun(10),
        t_ref=Schedule([0, 1800], [250, 255]),
        duration=3 * 3600.0,
        sensor_noise=noise,
    )
    samples = []
    simulate(mismatched(scenario, **mismatch), days.RECOMMENDED, observers=[samples.append])
    last_hour = [sample for sample in samples if sample.time >= 2 * 3600]
    errors = np.array([sample.t_out - sample.t_ref for sample in last_hour])
    found = np.mean([sample.efficiency for sample in last_hour]) / scenario.plant.efficiency[0]
    return float(abs(errors.mean(axis=0)).max()), float(np.ptp(errors, axis=0).max()), 1 - found


def _robustness(name):
    mismatch = MISMATCHES[name]
    error, swing, soiling = settle(**mismatch)
    cloudy = mismatched(days.dirty_tube(days.SEEDS[0], sensor_noise=days.NOISE), **mismatch)
    return (
        name,
        error,
        settle(days.NOISE, **mismatch)[0],
        swing,
        float(100 * soiling),
        days.cost(cloudy),
        days.cost(cloudy, controller=tc.PIController(cloudy.plant)),
    )


def robustness(options):
    header = (
        "True plant",
        "Steady error, K",
        "With noise",
        "Swing, K",
        "Soiling found, %",
        "Cloudy cost",
        "PI's",
    )
    names = list(MISMATCHES)[:2] if options.quick else MISMATCHES
    return table(header, days.each(_robustness, names, options))


def forecast_ratios(day):
    """Cost with each of `FORECAST_ERRORS`, over the cost with no forecast."""
    scenario = days.dirty_tube(day, sensor_noise=days.NOISE)
    without = days.cost(scenario)
    return [days.cost(replace(scenario, forecast_error=e)) / without for e in FORECAST_ERRORS]


def forecasts(options):
    cases = days.held_out(options)
    ratios = days.each(forecast_ratios, cases, options)
    rows = [(days.label(day), *each) for day, each in zip(cases, ratios, strict=True)]
    return table(("Day", "Perfect", "5 % error", "30 % error"), rows)
