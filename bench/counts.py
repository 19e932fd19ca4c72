"""ALADIN's iterations, and the predictions of tubes, on fixed sequences, stored for the tests."""

import json
from itertools import pairwise, product
from pathlib import Path

from bench import recommended
from bench.field import COORDINATORS, REGIMES, T_REF
from bench.sequence import rehearse

STORED = Path(__file__).with_suffix(".json")
FORMAT_VERSION, STEPS = 1, 12
RUNS = {"-".join(map(str, run)): run for run in product(COORDINATORS, REGIMES, (10, 100))}


def iterations(coordinator, regime, loops):
    """Of each step, the cold first one included."""
    field, measurements = rehearse(loops, regime, STEPS)
    controller = field.controller(coordinator)
    return [controller.step(measurement, T_REF).iterations for measurement in measurements]


def predictions(field):
    """Of each step of `Settings()`, by all its agents."""
    controller, steps = recommended.replay(field, 8, STEPS)
    agents, totals = controller._stepper.agents, [0]
    for step in steps:
        step()
        totals.append(round(agents.read("predictions").sum()))
    return [after - before for before, after in pairwise(totals)]


def store(options):
    counts = {"version": FORMAT_VERSION} | {name: iterations(*run) for name, run in RUNS.items()}
    counts |= {f"predictions-{field}": predictions(field) for field in recommended.FIELDS}
    lines = (f'  "{name}": {json.dumps(value)}' for name, value in counts.items())
    text = "{\n" + ",\n".join(lines) + "\n}\n"
    print(text, end="")
    if not options.quick:
        STORED.write_text(text)
