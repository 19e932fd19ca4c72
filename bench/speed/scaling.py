"""How a step's time depends on the vector path, the field's size and the threads."""

import os
from functools import partial
from itertools import product
from time import perf_counter
from timeit import repeat
from unittest.mock import patch

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure

from bench.field import COORDINATORS, REGIMES, T_REF
from bench.page.markdown import table
from bench.sections import DOCS
from bench.sequence import rehearse
from bench.timing import WARM_UP
from troughctl import _core

STEPS, ROUNDS = WARM_UP + 20, 25
PLOT = "scaling.svg"


def step_ms(loops, regime, coordinator="native", **settings):
    """One round's median."""
    field, measurements = rehearse(loops, regime, STEPS)
    step, seconds = field.controller(coordinator, **settings).step, []
    for measurement in measurements:
        start = perf_counter()
        step(measurement, T_REF)
        seconds.append(perf_counter() - start)
    return 1e3 * float(np.median(seconds[WARM_UP:]))


def best_in_turns(measure, cases):
    """Each case's best round. They take turns, so that a slow minute falls on all alike."""
    return np.min([[measure(case) for case in cases] for _ in range(ROUNDS)], axis=0).tolist()


def _kernel_ms(loops):
    field, measurements = rehearse(loops, "binding", STEPS)
    controller = field.controller()
    controller.step(measurements[0], T_REF)
    agents = controller._stepper.agents
    start = 1.1 * agents.read("answer")

    def local_ms(rounds):
        calls = lambda: agents.solve_locally(rounds), lambda: agents.write("answer", start)
        return 1e3 * float(np.median(repeat(*calls, number=1, repeat=200)))

    return [local_ms(0), local_ms(8), *(step_ms(loops, regime) for regime in REGIMES)]


def vectors(options):
    loops = 100 if options.quick else 800

    def on(path, function, *arguments):
        with patch.dict(os.environ, TROUGHCTL_KERNELS=path):
            return function(*arguments)

    paths = [
        path
        for path in ("scalar", "portable", "avx2", "avx512")
        if on(path, _core.vector_path) == path
    ]
    times = best_in_turns(lambda path: on(path, _kernel_ms, loops), paths)
    names = ["Sensitivities", "Local SQP", *(f"Whole step, {regime}" for regime in REGIMES)]
    rows = [[name, *ms, ms[0] / ms[-1]] for name, *ms in zip(names, *times, strict=True)]
    header = [f"{loops} loops", *(f"{path}, ms" for path in paths), f"{paths[-1]} speed-up"]
    return table(header, rows)


def sizes(options):
    counts = [10, 100] if options.quick else [10, 100, 1000, 10_000]
    times = {
        f"{coordinator}, {regime}": best_in_turns(
            partial(step_ms, regime=regime, coordinator=coordinator), counts
        )
        for coordinator, regime in product(COORDINATORS, REGIMES)
    }
    fields = (rehearse(loops, "spare", STEPS)[0] for loops in counts)
    memory = [field.controller()._stepper.memory.nbytes / field.loops / 1e3 for field in fields]
    rows = [
        [f"{name}, ms", *ms, float(np.divide(ms[1:], ms[:-1]).max())] for name, ms in times.items()
    ]
    rows.append(["Core memory, kB a loop", *memory, ""])
    if not options.quick:
        _plot(counts, times, DOCS / PLOT)
    header = ["Loops", *counts, "Worst growth for 10 times the loops"]
    return f"![Time of a step against the number of loops]({PLOT})\n\n{table(header, rows)}"


def _plot(counts, times, path):
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    styles = product(("C0", "C1"), ("o-", "s--"))
    for (name, ms), (colour, style) in zip(times.items(), styles, strict=True):
        axes.loglog(counts, ms, style, color=colour, label=name)
    axes.set(xlabel="Loops", ylabel="Median time of a step, ms")
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.grid(alpha=0.3)
    axes.legend(title="Coordinator, pump")
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": PLOT}):
        figure.savefig(path, metadata={"Date": None, "Creator": None})


def _threaded_ms(loops, regime, count):
    return step_ms(loops, regime, threads=count)


def threads(options):
    counts = [count for count in (1, 2, 4, 8) if count <= max(2, os.cpu_count() or 1)]
    rows = []
    for loops, regime in product([100] if options.quick else [800, 10_000], REGIMES):
        ms = best_in_turns(partial(_threaded_ms, loops, regime), counts)
        rows.append([f"{loops:,}, {regime}", *ms, ms[0] / min(ms[1:])])
    header = [f"`threads={count}`, ms" for count in counts]
    return table(["Loops, pump", *header, "Best speed-up"], rows)
