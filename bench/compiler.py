"""Compiles C for this processor, and keeps the result for the next run."""

import hashlib
import os
import subprocess
from pathlib import Path

CACHE = Path(__file__).parents[1] / "build-bench"
COMPILE = [os.environ.get("CC", "cc"), "-O3", "-march=native", "-shared", "-fPIC"]


def library(source, flags=()):
    """The path of a shared library."""
    target = CACHE / f"{hashlib.sha256(f'{COMPILE}{source}'.encode()).hexdigest()[:16]}.so"
    if not target.exists():
        CACHE.mkdir(exist_ok=True)
        unfinished = target.with_suffix(f".{os.getpid()}")
        command = [*COMPILE, *flags, "-x", "c", "-", "-o", unfinished, "-lm"]
        subprocess.run(command, input=source, text=True, check=True)
        unfinished.replace(target)
    return target
