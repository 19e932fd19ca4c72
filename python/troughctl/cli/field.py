"""`troughctl field`."""

import shlex
from argparse import ArgumentParser, Namespace
from pathlib import Path

from troughctl import _checks as check
from troughctl._extras import require
from troughctl.cli import options
from troughctl.cli.terminal import tell


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", type=Path, default="troughctl-field", metavar="DIR", help="(%(default)s)")
    add("--host", default="127.0.0.1", help="The address to listen on (%(default)s).")
    add("--port", type=int, default=4840, metavar="N", help="(%(default)s)")
    add("--speed", type=float, default=1.0, metavar="X", help="Times faster than real time (1).")
    add("--skip", type=float, default=0.0, metavar="HOURS", help="Begin this far into the run.")
    add("--secure", action="store_true", help="Make certificates, and insist on them.")
    add("--lenient", action="store_true", help="Drop the limits and the strictness of a PLC.")
    options.add_scenario(parser)


def execute(arguments: Namespace) -> None:
    import asyncio

    require("asyncua", "live")
    from troughctl.live.config import MAX_SPEED
    from troughctl.live.rehearsal import files
    from troughctl.live.rehearsal.field import serve_field
    from troughctl.live.rehearsal.plc import Plc

    folder, host, secure = arguments.out, arguments.host, arguments.secure
    speed = check.number("--speed", arguments.speed, 1, MAX_SPEED)
    port = check.integer("--port", arguments.port, 1, 65_535)
    url = f"opc.tcp://[{host}]:{port}" if ":" in host else f"opc.tcp://{host}:{port}"
    study = options.study_from(arguments, compared=False)
    options.tell_of_inputs(study)
    last_step = study.scenario.duration - study.contenders[0].settings.period
    start = 3600 * check.number("--skip", arguments.skip, 0, last_step / 3600)
    if secure:
        files.write_certificates(folder, host)
    tag_file = folder / files.TAG_FILE
    if not files.write_tag_file(folder, study, url, speed, secure=secure):
        tell("warning", f"kept {tag_file}, which differs from this field's; delete it to renew it")
    tell("note", f"in another terminal: troughctl serve {shlex.quote(str(tag_file))} --write")
    plc = Plc(folder if secure else None, strict=not arguments.lenient)
    asyncio.run(serve_field(study, plc, url, speed=speed, start=start))
