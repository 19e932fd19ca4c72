"""A morning's rehearsal as separate processes, encrypted."""

import json
import socket
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from bench import ROOT
from bench.page.markdown import table

MORNING = ROOT / "examples/morning.toml"


def rehearse(folder, speed, *flags, steps=None):
    """The logs of the field and of the service."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]

    def start(*arguments, **how):
        command = [sys.executable, "-m", "troughctl", *map(str, arguments)]
        return subprocess.Popen(command, stderr=subprocess.DEVNULL, text=True, **how)

    logs = [Path(folder, f"{side}.log") for side in ("field", "service")]
    where = "--out", folder, "--port", port, "--speed", speed, "--secure"
    field = start("field", MORNING, *where, *flags, stdout=subprocess.PIPE)
    lines = [field.stdout.readline()]
    with logs[1].open("w") as file:
        service = start("serve", Path(folder, "tags.toml"), "--write", stdout=file)
    try:
        for line in field.stdout:
            lines.append(line)
            if steps and logs[1].read_text().count('"event": "step"') >= steps:
                break
    finally:
        for process in (service, field):
            process.terminate()
            process.wait()
    logs[0].write_text("".join(lines))
    return [
        [line for line in map(json.loads, log.read_text().splitlines()) if line["event"] == event]
        for log, event in zip(logs, ("field", "step"), strict=True)
    ]


def _clock(hours):
    return f"{int(hours):02}:{int(hours % 1 * 60):02}"


def morning(folder, quick):
    field, steps = rehearse(folder, 100, steps=20 if quick else None)
    remote = [line for line in field if line["control"] == "remote"]
    modes, alarms = {}, {}
    for step in steps:
        clock = _clock((step["time"] / 3600 + 1) % 24)
        modes.setdefault(step["field_mode"].replace("_", " "), clock)
        for alarm in step["alarms"]:
            alarms.setdefault(alarm, clock)
    since = ["; ".join(f"{k} from {v}" for k, v in each.items()) for each in (modes, alarms)]
    return [
        ("Periods of the example's morning in our control", f"{len(remote)} of {len(field)}"),
        ("Its modes", since[0]),
        ("Its alarms", since[1] or "none"),
        ("Its hottest oil", f"{max(line['t_hottest'] for line in remote):.1f} °C"),
    ]


def large_step(folder, quick):
    loops = 8 if quick else 181
    flags = "--loops", loops, "--collectors", 8, "--start", "11:00", "--no-whole-plant"
    _, steps = rehearse(folder, 10, *flags, steps=2 if quick else 25)
    times = [step["wall_time"] for step in steps]
    assert all(step["written"] for step in steps)
    found = f"{np.median(times):.2f} s, and {max(times):.2f} s at most in {len(times)} steps"
    return [(f"A step of {loops} loops with 8 collectors, a node for each thermometer", found)]


def section(options):
    rows = []
    for part in (large_step, morning):
        with TemporaryDirectory() as folder:
            rows += part(folder, options.quick)
    return table(("", "Measured"), rows, labels=2)
