"""What the figures were measured on, and the one block of a page that says so."""

import os
import platform
import re
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from bench.page.markdown import read_section, replace_section

BLOCK = "hardware"
LIBRARIES = ("numpy", "osqp", "scikit-learn", "casadi", "do-mpc")
_LINE = re.compile(r"Measured on (.*?)(?:: (\[.*))?\.$", re.MULTILINE)


def describe():
    from troughctl import _core  # Slow to load, and the listing does without it.

    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpuinfo.read_text() if cpuinfo.exists() else "")
    parts = [
        model[1] if model else platform.processor() or platform.machine(),
        f"{os.cpu_count()} cores",
        f"{_core.vector_path()} kernels",
        f"Python {platform.python_version()}",
    ]
    for name in LIBRARIES:
        with suppress(PackageNotFoundError):
            parts.append(f"{name} {version(name)}")
    return ", ".join(parts)


def _link(page, name):
    """To the heading that the section stands under."""
    headings = re.findall(r"(?m)^##+ (.*)", page.partition(f"<!-- {name} -->")[0])
    anchor = re.sub(r"[^\w -]", "", "".join(headings[-1:]).lower()).replace(" ", "-")
    return f"[`{name}`](#{anchor})"


def record(page, measured, sections):
    """The page, saying that section `measured` is from this machine and the rest are as before.

    The block names sections only while they differ in hardware.
    """
    filled = [n for n in sections if f"<!-- {n} -->" in page and read_section(page, n)]
    where = {}
    for machine, links in _LINE.findall(read_section(page, BLOCK)):
        where |= dict.fromkeys(re.findall("`(.*?)`", links) or filled, machine)
    where[measured] = describe()
    machines = {}
    for name in sections:
        if name in where:
            machines.setdefault(where[name], []).append(_link(page, name))
    lines = [
        f"Measured on {machine}{': ' + ', '.join(links) if len(machines) > 1 else ''}."
        for machine, links in machines.items()
    ]
    return replace_section(page, BLOCK, "\n\n".join(lines))
