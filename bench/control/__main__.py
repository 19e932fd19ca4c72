"""Measure, and rewrite the tables of the control page."""

from bench.control import almeria, commercial, days, electricity, lumped, tube, tuning
from bench.page.rewrite import parse, parser_for, rewrite

PAGE = days.ROOT / "docs" / "control.md"
SECTIONS = {
    "almeria": almeria.section,
    "tuning": tuning.section,
    "lumped": lumped.section,
    "pi": tube.against_pi,
    "pi-commercial": tube.commercial_against_pi,
    "robustness": tube.robustness,
    "forecast": tube.forecasts,
    "field": commercial.section,
    "reference": electricity.section,
}


def main():
    parser = parser_for("python -m bench.control", __doc__, SECTIONS)
    parser.add_argument("--jobs", type=int, default=2, help="runs at a time (2)")
    options = parse(parser, PAGE)
    if options.jobs < 1:
        parser.error("--jobs must be at least 1")
    if options.quick and not almeria.DATA.is_dir():
        options.only = [name for name in options.only if name != "almeria"]
    if not options.quick and not days.SHARED_DATA.is_dir():
        parser.error(f"the measured data is not in {days.SHARED_DATA}; --quick runs without it")
    rewrite(parser.prog, SECTIONS, options)


if __name__ == "__main__":
    main()
