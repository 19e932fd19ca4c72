"""`troughctl certificate`."""

import re
from argparse import ArgumentParser, Namespace
from pathlib import Path

from troughctl._extras import require


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", type=Path, default=".", metavar="DIR", help="(%(default)s)")
    add("--name", default="service", help="Of the files: NAME.der, NAME-key.pem (%(default)s).")
    add("--host", help="The name or address of the service's computer (this one's).")
    add("--uri", help="The application's, as the server will list it (urn:HOST:troughctl).")
    add("--days", type=int, default=1825, metavar="N", help="That it is valid (%(default)s).")


def execute(arguments: Namespace) -> None:
    import socket

    from troughctl import _checks as check

    require("asyncua", "live")
    from troughctl.live.certificates import write_pair

    host, name = arguments.host or socket.gethostname(), arguments.name
    uri = arguments.uri or f"urn:{host}:troughctl"
    days = check.integer("--days", arguments.days, 1, 36_500)
    for flag, text, form, example in (
        ("--name", name, r"[\w.-]+", "service"),
        ("--host", host, r"[\w.:-]+", "scada-1"),
        ("--uri", uri, r"[A-Za-z][\w+.-]*:[!-~]+", "urn:plant:troughctl"),
    ):
        if not re.fullmatch(form, text, re.ASCII):
            raise ValueError(f"{flag} must be like {example}, not {text!r}")
    path = write_pair(arguments.out, name, uri, host, days)
    print(f"Wrote {path} for {uri}, and its key. Have the server trust it, and put in [server]:")
    print(f'certificate = "{name}.der"\nprivate_key = "{name}-key.pem"')
