"""The search that gives plant practice its tuning."""

import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict
from functools import partial

import cma
import numpy as np

import troughctl as tc
from bench.control import built
from bench.page.markdown import table
from troughctl.control.practice_tuning import TUNED

SEEDS = (1, 2)
GENERATIONS, POPULATION = 16, 10
LONGEST_INTEGRAL_TIME = 3600.0
# With dumping charged, only a bound on the oil makes defocus worth anything.
HOTTEST, PRICE_OF_A_KELVIN = 403.0, 3.0


def cost(name, tuning):
    score = built.score(built.skies(name, SEEDS), partial(tc.PlantPractice, **tuning))
    return score.charged + PRICE_OF_A_KELVIN * max(score.hottest - HOTTEST, 0)


def search(name, generations, jobs):
    """CMA-ES on logarithms, from the present tuning."""
    start = {key: value for key, value in asdict(TUNED[name]).items() if value}

    def tuning(logs):
        found = dict(zip(start, (np.exp(logs) * list(start.values())).tolist(), strict=True))
        return found | {"integral_time": min(found["integral_time"], LONGEST_INTEGRAL_TIME)}

    options = {"popsize": POPULATION, "seed": 1, "verbose": -9}
    strategy = cma.CMAEvolutionStrategy(np.zeros(len(start)), 0.4, options)
    now = cost(name, start)
    with ProcessPoolExecutor(jobs) as pool:
        for _ in range(generations):
            tried = strategy.ask()
            strategy.tell(tried, list(pool.map(partial(cost, name), map(tuning, tried))))
    best = tuning(strategy.result.xbest)
    print(name, {key: float(f"{value:.3g}") for key, value in best.items()}, file=sys.stderr)
    return name, now, min(float(strategy.result.fbest), now)


def section(options):
    names = list(TUNED)[: 1 if options.quick else None]
    rows = [search(name, 1 if options.quick else GENERATIONS, options.jobs) for name in names]
    return table(("Plant", "Cost", "Least found"), rows)
