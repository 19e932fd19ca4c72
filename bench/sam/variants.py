"""Three days in winter and three in summer, on plants that differ from SAM's default."""

from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np

import troughctl as tc
from bench.page.markdown import table
from bench.sam.runs import PERIOD, percent, run_ours, run_sam, sam_model

DAYS = 3
FIRST_DAYS = {"10 January": 9, "20 June": 170}
# Each has the changes to SAM's inputs, and our period.
PLANTS = {
    "Default": ({}, PERIOD),
    "Default, steps of 30 s": ({}, 30.0),
    "30 MW, 50 loops": ({"P_ref": 30}, PERIOD),
    "250 MW, 413 loops in 6 sections": ({"P_ref": 250, "FieldConfig": 6}, PERIOD),
    "Rows 12 m apart": ({"Row_Distance": 12}, PERIOD),
    "Rows 20 m apart": ({"Row_Distance": 20}, PERIOD),
    "`mc_bal_sca` of 1": ({"mc_bal_sca": 1}, PERIOD),
    "`mc_bal_sca` of 9": ({"mc_bal_sca": 9}, PERIOD),
}


def section(options):
    cases = list(product(PLANTS, FIRST_DAYS))[: 1 if options.quick else None]
    with ProcessPoolExecutor(options.jobs) as pool:
        rows = list(pool.map(_row, cases))
    header = ("Plant", "From", "SAM, MWh", "Delivered", "Absorbed", "Lost", "Starts, min")
    return table(header, rows, labels=2)


def _row(case):
    name, date = case
    (changes, period), first = PLANTS[name], FIRST_DAYS[date]
    sam = run_sam(changes, first, DAYS)
    ours = run_ours(tc.Plant.from_sam(sam_model(changes).export()), first, DAYS, period)
    later = np.round(60 * (ours.start - sam.start)) + 0  # no negative zero
    return (
        *case,
        float(sam.delivered.sum()),
        percent(ours.delivered.sum(), sam.delivered.sum()),
        *(percent(ours.totals[key], sam.totals[key]) for key in ("absorbed", "lost")),
        ", ".join(f"{minutes:+.0f}" for minutes in later),
    )
