"""The C library's builds for its tests. `python builds.py NAME...` compiles them ahead."""

import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
SANITIZE = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
OPTIONS = {
    "native": ["-Dwerror=true"],
    "sanitized": [
        "-Doptimization=0",
        "-Ddefault_library=static",
        # Without forced inlining, each function is instrumented once and not at every call.
        f"-Dc_args={' '.join(SANITIZE)} -Dalways_inline=",
        f"-Dc_link_args={' '.join(SANITIZE)}",
    ],
    "aarch64": [
        "-Dwerror=true",
        "-Doptimization=1",  # a third of the time to compile
        f"--cross-file={ROOT}/tests/c/aarch64.ini",
    ],
}


def folder(name):
    """It is kept, so a second run compiles only what changed."""
    # As deep in the tree as pip's, so that ccache sees the same paths to the sources.
    return ROOT / f"build-c-{name}"


def setup_command(name):
    return ["meson", "setup", "--reconfigure", folder(name), ROOT, "--libdir=lib", *OPTIONS[name]]


if __name__ == "__main__":
    for name in sys.argv[1:]:
        subprocess.run(setup_command(name), check=True)
        subprocess.run(["meson", "compile", "-C", folder(name), "--jobs", "1"], check=True)
