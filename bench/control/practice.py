"""The search that gives plant practice its tuning."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict
from functools import partial

import cma
import numpy as np

import troughctl as tc
from bench.control import built
from troughctl.control.practice_tuning import TUNED
from troughctl.simulation import simulate

SEEDS = (1,)
GENERATIONS, POPULATION = 14, 10
LONGEST_INTEGRAL_TIME = 2400.0
# With dumping charged, only a bound on the oil makes defocus worth anything.
HOTTEST, PRICE_OF_A_KELVIN, STRICT_PRICE_OF_A_KELVIN = 403.0, 3.0, 30.0
STEADY_TRAVEL, PRICE_OF_A_STROKE = 4.0, 2.0


def cost(name, variant, tuning):
    """Under broken cloud, and in a weak steady sun, in which high gains would swing for good."""
    make = partial(tc.PlantPractice, **tuning)
    score, steady = built.score(built.skies(name, SEEDS), make), built.steady(name)
    travel = simulate(steady, tc.Settings(), controller=make(steady.plant)).valve_travel
    price = STRICT_PRICE_OF_A_KELVIN if variant == "safe" else PRICE_OF_A_KELVIN
    too_hot = price * max(score.hottest - HOTTEST, 0)
    return score.charged + too_hot + PRICE_OF_A_STROKE * max(travel - STEADY_TRAVEL, 0)


def search(name, variant, generations, jobs):
    """CMA-ES on logarithms, from the present tuning."""
    present = asdict(TUNED[name]) | built.VARIANTS.get((name, variant), {})
    start = {key: value for key, value in present.items() if value}

    def tuning(logs):
        found = dict(zip(start, (np.exp(logs) * list(start.values())).tolist(), strict=True))
        return (
            present | found | {"integral_time": min(found["integral_time"], LONGEST_INTEGRAL_TIME)}
        )

    options = {"popsize": POPULATION, "seed": 1, "verbose": -9}
    strategy = cma.CMAEvolutionStrategy(np.zeros(len(start)), 0.4, options)
    now = cost(name, variant, present)
    with ProcessPoolExecutor(jobs) as pool:
        for _ in range(generations):
            tried = strategy.ask()
            strategy.tell(tried, list(pool.map(partial(cost, name, variant), map(tuning, tried))))
    best = tuning(strategy.result.xbest)
    found = {key: float(f"{value:.3g}") for key, value in best.items()}
    print(f"{name}, {variant}: cost {now:.1f}, and {strategy.result.fbest:.1f} with {found}")


def section(options):
    cases = [*((name, "default") for name in TUNED), *built.VARIANTS]
    generations = 1 if options.quick else GENERATIONS
    for case in cases[: 1 if options.quick else None]:
        search(*case, generations, options.jobs)
