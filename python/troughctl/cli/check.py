"""`troughctl check`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from troughctl._extras import require
from troughctl.cli.terminal import tell


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="The tag file, in TOML.")
    parser.add_argument("--problems", action="store_true", help="Show only the rows with one.")


def execute(arguments: Namespace) -> None:
    import asyncio

    require("asyncua", "live")
    from troughctl.live.check import Row, check
    from troughctl.live.config import load_config
    from troughctl.live.session import LinkError

    config = load_config(arguments.file)
    try:
        findings = asyncio.run(check(config))
    except LinkError as error:
        expiries = "".join(f"; {line}" for line in config.endpoint.expiries())
        raise ValueError(f"{config.endpoint.url}: {error}{expiries}") from None
    wrong = [row for row in findings.rows if row.problem]
    if rows := wrong if arguments.problems else findings.rows:
        rows = [Row(*(name.capitalize() for name in Row._fields)), *rows]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        for row in rows:
            print("  ".join(map(str.ljust, row, widths)).rstrip(), flush=True)
    for kind, lines in (("note", config.notes), ("warning", findings.problems)):
        for line in lines:
            tell(kind, line)
    if problems := len(wrong) + len(findings.problems):
        raise ValueError(f"problems found: {problems:,}, in {len(findings.rows):,} values")
    print(f"No problem in {len(findings.rows):,} values.")
