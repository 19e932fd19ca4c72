"""The recommended controller against plant practice, on clouds that neither was tuned on."""

from functools import partial

import troughctl as tc
from bench.control import built, days
from bench.page.markdown import table
from tests import fine_field

CASES = ("loop valves", "subfields", "heavy wall")
# Not those of the tests, on which margins get adjusted.
SEEDS = (201, 202, 203)
HEADER = (
    "Field",
    "Cover",
    "Controller",
    "RMS, K",
    "Dumped, %",
    "Hottest oil, °C",
    "MPC's RMS over it",
    "MPC's dumping over it",
)


def controllers(name):
    """Practice is not told of the heavy wall either."""
    makers = {"MPC": built.mpc, "practice": tc.PlantPractice}
    for (tuned_on, variant), tuning in built.VARIANTS.items():
        if built.PLANTS[tuned_on] is built.PLANTS[name]:
            makers[f"{variant} practice"] = partial(tc.PlantPractice, **tuning)
    return makers


def score_on_fine_field(name, cover, seeds, make):
    plant, wall = built.PLANTS[name], 2.0 if name == "heavy wall" else 1.0
    runs = [
        fine_field.run(plant, make(plant), day.sky, built.DURATION, day.seed, optics=1.0, wall=wall)
        for day in built.skies(name, seeds, [cover])
    ]
    errors = [run.outlet_rms if plant.subfields is None else run.mixed_rms for run in runs]
    return built.pooled(runs, errors)


def _rows(case):
    name, cover, seeds, on_fine_field = case
    scores = {
        label: score_on_fine_field(name, cover, seeds, make)
        if on_fine_field
        else built.score(built.skies(name, seeds, [cover]), make)
        for label, make in controllers(name).items()
    }
    ours = scores["MPC"]
    return [
        (name, f"{100 * cover:.0f} %", label, score.rms, score.dumped, f"{score.hottest:.1f}")
        + (("", "") if score is ours else (ours.rms / score.rms, ours.dumped / score.dumped))
        for label, score in scores.items()
    ]


def _table(names, seeds, on_fine_field, options):
    cases = [(name, cover, seeds, on_fine_field) for name in names for cover in built.COVERS]
    if options.quick:
        cases = [(names[0], built.COVERS[0], seeds[:1], on_fine_field)]
    rows = [row for rows in days.each(_rows, cases, options) for row in rows]
    return table(HEADER, rows, labels=3)


def section(options):
    return _table((*CASES, "andasol"), SEEDS, False, options)


def fine(options):
    return _table(CASES, SEEDS[:2], True, options)
