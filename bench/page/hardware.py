"""What a figure was measured on."""

import os
import platform
import re
from importlib.metadata import version
from pathlib import Path

from troughctl import _core


def describe():
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpuinfo.read_text() if cpuinfo.exists() else "")
    return {
        "processor": model[1] if model else platform.processor() or platform.machine(),
        "cores": os.cpu_count(),
        "kernels": _core.vector_path(),
        "python": platform.python_version(),
        **{name: version(name) for name in ("numpy", "osqp", "scikit-learn", "casadi", "do-mpc")},
    }
