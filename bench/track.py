"""Save the microbenchmarks as a baseline, or compare with it or with another commit."""

import argparse
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).parents[1]
BASELINE = ROOT / ".benchmarks" / "baseline.json"


def run(*command, **environment):
    if subprocess.run(command, cwd=ROOT, env=os.environ | environment).returncode:
        sys.exit(f"failed: {' '.join(map(str, command))}")


def measure(result, selection, **environment):
    flags = "--benchmark-quiet", "--benchmark-max-time=0.3", f"--benchmark-json={result}"
    run(
        sys.executable,
        "-m",
        "pytest",
        "-q",
        "bench/micro.py",
        "-k",
        selection,
        *flags,
        **environment,
    )


def install(commit, scratch):
    """Build a commit's package away from the checkout, and say where it is."""
    archive, package = scratch / "source.tar.gz", scratch / "package"
    run("git", "archive", "--prefix=source/", "-o", archive, "--end-of-options", commit)
    run(sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", package, archive)
    return str(package)


def show(*results):
    flags = "--group-by=name", "--columns=median,iqr,rounds", "--name=long", "--sort=name"
    run(sys.executable, "-m", "pytest_benchmark", "compare", *flags, *results)


def main():
    parser = argparse.ArgumentParser(prog="python -m bench.track", description=__doc__)
    parser.add_argument("action", choices=("save", "compare"))
    parser.add_argument("commit", nargs="?", help="compare with this, in place of the baseline")
    parser.add_argument("-k", default="", metavar="WORDS", help="select benchmarks, as in pytest")
    arguments = parser.parse_args()
    if arguments.action == "save" and arguments.commit:
        parser.error("save measures the installed package, and takes no commit")
    if arguments.action == "compare" and not (arguments.commit or BASELINE.exists()):
        parser.error("there is no baseline: run `python -m bench.track save`, or name a commit")
    BASELINE.parent.mkdir(exist_ok=True)
    with TemporaryDirectory(dir=BASELINE.parent) as folder:
        scratch = Path(folder)
        before, now = BASELINE, scratch / "now.json"
        if arguments.commit:
            before = scratch / "commit.json"
            measure(before, arguments.k, PYTHONPATH=install(arguments.commit, scratch))
        measure(now, arguments.k)
        if arguments.action == "save":
            now.replace(BASELINE)
            print(f"Saved {BASELINE.relative_to(ROOT)}")
        else:
            show(before, now)


if __name__ == "__main__":
    main()
