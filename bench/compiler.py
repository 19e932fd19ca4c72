"""Compiles C for this processor, and keeps the result for the next run."""

import hashlib
import os
import subprocess
from pathlib import Path

CACHE = Path(__file__).parents[1] / "build-bench"
COMPILE = [os.environ.get("CC", "cc"), "-O3", "-march=native", "-shared", "-fPIC"]


def cached(*recipe):
    """Where the library made from `recipe` is kept."""
    CACHE.mkdir(exist_ok=True)
    text = "".join(map(str, (COMPILE, *recipe)))
    return CACHE / f"{hashlib.sha256(text.encode()).hexdigest()[:16]}.so"


def build(target, arguments, source):
    """`source` is compiled along with any files that `arguments` name."""
    unfinished = target.with_suffix(f".{os.getpid()}")
    command = [*COMPILE, "-x", "c", "-", "-x", "none", *arguments, "-o", unfinished, "-lm"]
    subprocess.run(command, input=source, text=True, check=True)
    unfinished.replace(target)


def library(source):
    if not (target := cached(source)).exists():
        build(target, [], source)
    return target
