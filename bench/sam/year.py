"""SAM's default plant through Daggett's typical year."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

import troughctl as tc
from bench.page.markdown import table
from bench.sam.runs import Days, HourlySky, percent, run_ours, run_sam, sam_model

HALVES = ((0, 182), (182, 183))
SEASONS = {
    "November to February": (11, 12, 1, 2),
    "March, April, September, October": (3, 4, 9, 10),
}
SEASONS |= {"May to August": (5, 6, 7, 8)}
MONTH = (np.datetime64("2009-01-01") + np.arange(365)).astype("datetime64[M]").astype(int) % 12 + 1
SMALL = 5e3  # MWh, of which a share says little
DARK = 1e3  # MWh in three days, likewise
CLEAR = 600.0  # W/m² in each hour from 8 to 12


def section(options):
    spans = ((0, 2), (2, 2)) if options.quick else HALVES
    plant = tc.Plant.from_sam(sam_model({}).export())
    with ProcessPoolExecutor(options.jobs) as pool:
        parts = [pool.submit(run_ours, plant, *span) for span in spans]
        sam = pool.submit(run_sam, {}, 0, sum(days for _, days in spans))
        return tables(sam.result(), joined([part.result() for part in parts]))


def joined(parts):
    return Days(
        np.concatenate([part.delivered for part in parts]),
        np.concatenate([part.start for part in parts]),
        {key: sum(part.totals[key] for part in parts) for key in parts[0].totals},
    )


def tables(sam, ours):
    return f"{_balance(sam, ours)}\n\n{_seasons(sam, ours)}"


def _balance(sam, ours):
    def figures(run):
        totals, delivered = run.totals, run.delivered.sum()
        return {
            "Sunlight absorbed": totals["absorbed"],
            "Lost by receivers and pipes": totals["lost"],
            "Heat against freezing": totals["freeze"],
            "**Delivered**": delivered,
            "Left over": totals["absorbed"] + totals["freeze"] - totals["lost"] - delivered,
            "Pumping": totals["pump"],
        }

    rows = [
        (
            name,
            f"{theirs / 1e3:,.1f}",
            f"{mine / 1e3:,.1f}",
            percent(mine, theirs) if mine > SMALL else "",
        )
        for (name, theirs), mine in zip(figures(sam).items(), figures(ours).values(), strict=True)
    ]
    return table(("GWh", "SAM", "troughctl", "Difference"), rows)


def _seasons(sam, ours):
    days = len(sam.delivered)
    theirs, mine = (sliding_window_view(run.delivered, 3).sum(axis=1) for run in (sam, ours))
    clear = HourlySky().dni.reshape(-1, 24)[:days, 8:12].min(axis=1) > CLEAR
    rows = []
    for name, months in SEASONS.items():
        if not (chosen := np.isin(MONTH[:days], months)).any():
            continue
        lit = chosen[:-2] & (theirs > DARK)
        windows = 100 * (mine[lit] / theirs[lit] - 1)
        later = 60 * (ours.start - sam.start)[chosen & clear]
        rows.append(
            (
                name,
                percent(ours.delivered[chosen].sum(), sam.delivered[chosen].sum()),
                f"{(ours.delivered - sam.delivered)[chosen].mean():+.0f}",
                _spread(windows, "+.1f"),
                len(later),
                _spread(later, "+z.0f"),
            )
        )
    header = ("Days", "Heat", "MWh a day", "Any three days, %", "Clear mornings", "Start, min")
    return table(header, rows)


def _spread(values, form):
    if not len(values):
        return ""
    least, median, most = (format(x, form) for x in np.percentile(values, (0, 50, 100)))
    return f"{median} ({least} to {most})"
