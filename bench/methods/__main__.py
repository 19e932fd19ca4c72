"""Measure, and rewrite the tables of the page on distributed control."""

from pathlib import Path

from bench.methods import cases, traffic
from bench.page.rewrite import parse, parser_for, rewrite

PAGE = Path(__file__).parents[2] / "docs" / "distributed.md"
SECTIONS = {"cases": cases.section, "traffic": traffic.section}


def main():
    parser = parser_for("python -m bench.methods", __doc__, SECTIONS)
    rewrite(parser.prog, SECTIONS, parse(parser, PAGE))


if __name__ == "__main__":
    main()
