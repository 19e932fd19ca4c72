"""Days and nights of SAM's default plant, by SAM and as `troughctl run` runs them."""

import json
from datetime import timedelta
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter, process_time

import troughctl as tc
from bench import ROOT
from bench.page.markdown import table
from bench.sam.runs import NEW_YEAR, WEATHER, run_sam, sam_model

DAYS = 2
FIRST_DAYS = {"20 June": 170, "10 January": 9}
HEADER = ("Days", "SAM, s", "troughctl, s", "Times SAM's", "Controller's share, %")


def section(options):
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        if options.quick:
            seconds, controlling = _ours(folder, ROOT / "examples/sam_inputs.json", **_a_dawn())
            return table(
                HEADER, [("A small plant's dawn", "", seconds, "", 100 * controlling / seconds)]
            )
        if not (WEATHER.is_file() and find_spec("PySAM")):
            return "Not measured: it needs PySAM and Daggett's typical year."
        inputs = folder / "inputs.json"
        inputs.write_text(json.dumps(sam_model({}).export()), "utf-8")
        _ours(folder, inputs, **_days(0), hours=0.05)  # loads the libraries
        times = {
            f"{DAYS} from {date}": (_sams(first), *_ours(folder, inputs, **_days(first)))
            for date, first in FIRST_DAYS.items()
        }
    sam, ours, _ = times["All"] = [sum(column) for column in zip(*times.values(), strict=True)]
    rows = [(name, a, b, b / a, 100 * part / b) for name, (a, b, part) in times.items()]
    minutes = 365 / (DAYS * len(FIRST_DAYS)) / 60
    return (
        f"{table(HEADER, rows)}\n\nAt that rate a year takes {minutes * ours:.0f} minutes, "
        f"and SAM's takes {minutes * sam:.1f}."
    )


def _days(first):
    start, end = (f"{NEW_YEAR + timedelta(days=first + n):%m-%d}" for n in (0, DAYS - 1))
    return {"weather": WEATHER, "start": start, "end": end}


def _a_dawn():
    return {"weather": ROOT / "examples/summer_day.csv", "start": "06:00", "hours": 1}


def _sams(first):
    began = process_time()
    run_sam({}, first, DAYS)
    return process_time() - began


def _ours(folder, inputs, **flags):
    """Processor seconds of the whole run, and the controller's part of them."""
    began, wall = process_time(), perf_counter()
    scenario = {"plant": {"sam": str(inputs)}}
    summary = tc.run(scenario, out=folder / "results", progress=False, **flags).summary
    seconds = process_time() - began
    return seconds, seconds * summary.steps * summary.step_time / (perf_counter() - wall)
