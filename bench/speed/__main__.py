"""Measure, and rewrite the tables and the plot of the benchmarks page."""

from pathlib import Path

from bench.page.rewrite import parse, parser_for, rewrite
from bench.speed import clustering, peers, scaling, worst

PAGE = Path(__file__).parents[2] / "docs" / "benchmarks.md"
SECTIONS = {
    "peers": peers.section,
    "vectors": scaling.vectors,
    "scaling": scaling.sizes,
    "threads": scaling.threads,
    "worst": worst.section,
    "clustering": clustering.section,
}


def main():
    parser = parser_for("python -m bench.page", __doc__, SECTIONS)
    rewrite(parser.prog, SECTIONS, parse(parser, PAGE))


if __name__ == "__main__":
    main()
