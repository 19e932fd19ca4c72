"""Run the microbenchmarks, keep them as a baseline, or compare with it or with a commit."""

import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from bench import ROOT

BASELINE = ROOT / ".benchmarks" / "baseline.json"
FILES = "bench/micro.py", "bench/micro_runs.py"


def run(*command, **environment):
    if subprocess.run(command, cwd=ROOT, env=os.environ | environment).returncode:
        sys.exit(f"failed: {' '.join(map(str, command))}")


def measure(result, options, **environment):
    seconds = 0.01 if options.quick else 0.3
    flags = "--benchmark-quiet", f"--benchmark-max-time={seconds}", f"--benchmark-json={result}"
    pytest = sys.executable, "-m", "pytest", "-q", "-n", "0", *FILES
    run(*pytest, "-k", options.k, *flags, **environment)
    return result


def install(commit, scratch):
    """Build a commit's package away from the checkout, and say where it is."""
    archive, package = scratch / "source.tar.gz", scratch / "package"
    run("git", "archive", "--prefix=source/", "-o", archive, "--end-of-options", commit)
    run(sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", package, archive)
    return str(package)


def show(*results):
    flags = "--group-by=name", "--columns=median,iqr,rounds", "--name=long", "--sort=name"
    run(sys.executable, "-m", "pytest_benchmark", "compare", *flags, *results)


@contextmanager
def _scratch():
    BASELINE.parent.mkdir(exist_ok=True)
    with TemporaryDirectory(dir=BASELINE.parent) as folder:
        yield Path(folder)


def micro(options):
    with _scratch() as scratch:
        show(measure(scratch / "now.json", options))


def save(options):
    if options.quick:
        micro(options)
        return
    with _scratch() as scratch:
        measure(scratch / "now.json", options).replace(BASELINE)
    print(f"Saved {BASELINE.relative_to(ROOT)}")


def compare(options):
    if not (options.against or BASELINE.exists()):
        sys.exit("There is no baseline: run `python -m bench baseline`, or give --against COMMIT.")
    with _scratch() as scratch:
        before = BASELINE
        if options.against:
            package = install(options.against, scratch)
            before = measure(scratch / "commit.json", options, PYTHONPATH=package)
        show(before, measure(scratch / "now.json", options))
