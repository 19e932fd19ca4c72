"""The command that measures a page's sections, and writes them between their markers."""

import argparse
import sys
from pathlib import Path
from time import perf_counter

from bench.page import hardware as machine
from bench.page.markdown import replace_section


def parser_for(command, description, sections):
    parser = argparse.ArgumentParser(prog=command, description=description)
    parser.add_argument("--only", nargs="+", choices=sections, default=sections, help="sections")
    parser.add_argument("--quick", action="store_true", help="small sizes, only printed")
    parser.add_argument("--page", type=Path, metavar="FILE", help="rewrite this copy of the page")
    return parser


def parse(parser, page):
    options = parser.parse_args()
    options.page = options.page or (None if options.quick else page)
    try:
        for name in options.only if options.page else ():
            replace_section(options.page.read_text("utf-8"), name, "")
    except (OSError, ValueError) as error:
        parser.error(f"{options.page}: {error}")
    return options


def rewrite(command, sections, options):
    hardware = ", ".join(f"{name} {value}" for name, value in machine.describe().items())
    for name in options.only:
        start = perf_counter()
        text = sections[name](options)
        text += f"\n\n<sub>`{command} --only {name}{' --quick' * options.quick}`: {hardware}</sub>"
        print(f"\n## {name}\n\n{text}", flush=True)
        print(f"{name} took {perf_counter() - start:.0f} s", file=sys.stderr)
        if options.page:
            page = replace_section(options.page.read_text("utf-8"), name, text)
            options.page.write_text(page, "utf-8")
