"""How far a step is from the processor's arithmetic limit. Needs x86-64, Valgrind and objdump.

    python -m bench.speed.limit bench.speed.limit:paper 800 spare

The first argument names a function of the number of loops and any further words. It sets up a warm
controller, and returns the steps to count as a list of calls without arguments.
"""

import ctypes
import os
import re
import subprocess
import sys
from collections import Counter
from functools import cache, partial
from pathlib import Path
from pkgutil import resolve_name
from tempfile import TemporaryDirectory
from time import perf_counter

from bench import ROOT
from bench.compiler import library
from bench.field import T_REF
from bench.sequence import rehearse
from troughctl import _core

KINDS = {
    "fused multiply-adds": r"fn?m(add|sub)\d+",
    "products": "mul",
    "sums": "add|sub",
    "divisions and roots": "div|sqrt",
}
LANES = {"xmm": 2, "ymm": 4, "zmm": 8}
# Twelve chains that do not wait for each other keep every multiply unit busy.
_PEAK = """
typedef double vec __attribute__((vector_size(8 * LANES)));
double multiply(long rounds, double by) {
    vec x[12], sum = {0};
    for (int i = 0; i < 12; i++) x[i] = sum + i;
    while (rounds--) for (int i = 0; i < 12; i++) x[i] = x[i] * by + by;
    for (int i = 0; i < 12; i++) sum += x[i];
    for (int i = 0; i < LANES; i++) by += sum[i];
    return by;
}
"""


def paper(loops, regime="spare"):
    field, measurements = rehearse(loops, regime, 15)
    step = field.controller().step
    for measurement in measurements[:5]:
        step(measurement, T_REF)
    return [partial(step, measurement, T_REF) for measurement in measurements[5:]]


def _run_counted(name, loops, *words):
    """Runs under Callgrind, which is told to skip the set-up."""
    steps = resolve_name(name)(int(loops), *words)
    switch = partial(subprocess.run, check=True, capture_output=True)
    switch(["callgrind_control", "--instr=on", str(os.getpid())])
    for step in steps:
        step()
    switch(["callgrind_control", "--instr=off", str(os.getpid())])


def _executed(name, loops, words):
    """{(binary, address): times executed}."""
    with TemporaryDirectory() as folder:
        profile = Path(folder, "profile")
        flags = "instr-atstart", "dump-line", "compress-pos", "compress-strings"
        command = ["valgrind", "-q", "--tool=callgrind", f"--callgrind-out-file={profile}"]
        command += ["--dump-instr=yes", *(f"--{flag}=no" for flag in flags), sys.executable, "-c"]
        command += [f"import sys, {__spec__.name} as m; m._run_counted(*sys.argv[1:])"]
        subprocess.run([*command, name, str(loops), *words], check=True, cwd=ROOT)
        lines = iter(profile.read_text().splitlines())
    counts, binary = Counter(), None
    for line in lines:
        if line.startswith("ob="):
            binary = line[3:]
        elif line.startswith("calls="):
            next(lines)  # the callee's cost, which is listed again as its own
        elif line.startswith("0x"):
            address, times = line.split()
            counts[binary, int(address, 16)] += int(times)
    return counts


@cache
def _arithmetic(binary):
    """{address: (kind, lanes)} of the instructions that compute with doubles."""
    command = ["objdump", "-d", "--no-show-raw-insn", binary]
    listing = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    found = {}
    for kind, stem in KINDS.items():
        pattern = rf"(?m)^ *(?P<at>\w+):\tv?(?:{stem})(?P<shape>[ps])d .*%(?P<register>[xyz]mm)"
        for line in re.finditer(pattern, listing):
            lanes = LANES[line["register"]] if line["shape"] == "p" else 1
            found[int(line["at"], 16)] = kind, lanes
    return found


def count(name, loops, *words):
    """{kind: operations} of all the steps, in the core and the maths library."""
    totals = dict.fromkeys([*KINDS, "instructions of any kind"], 0)
    for (binary, address), times in _executed(name, loops, words).items():
        if Path(binary).name.startswith(("_core.", "libm.")):
            totals["instructions of any kind"] += times
            if found := _arithmetic(binary).get(address):
                totals[found[0]] += times * found[1]
    return totals


def _seconds(call):
    start = perf_counter()
    call()
    return perf_counter() - start


def peak():
    """Multiplications a second, fused or not, that one core can do with the kernels' vectors."""
    lanes, rounds = 8 if _core.vector_path() == "avx512" else 4, 100_000
    multiply = ctypes.CDLL(str(library(f"#define LANES {lanes}{_PEAK}"))).multiply
    call = partial(multiply, ctypes.c_long(rounds), ctypes.c_double(0.5))
    return lanes * 12 * rounds / min(_seconds(call) for _ in range(100))


def report(name, loops, *words):
    trials = [list(map(_seconds, resolve_name(name)(loops, *words))) for _ in range(10)]
    least = [min(times) for times in zip(*trials, strict=True)]
    each = {kind: total / len(least) / loops for kind, total in count(name, loops, *words).items()}
    fused, products, sums, divisions = (each[kind] for kind in KINDS)
    rate, step = peak(), sum(least) / len(least)
    limit = loops * (fused + products) / rate
    print(f"A loop's step takes {2 * fused + products + sums + divisions:,.0f} operations:")
    for kind, number in each.items():
        print(f"{number:12,.0f} {kind}")
    print(f"At {rate / 1e9:.1f} multiplications a nanosecond, the limit is {1e3 * limit:.3g} ms.")
    print(f"The mean step takes {1e3 * step:.3g} ms, which is {step / limit:.1f} times that.")


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    os.environ["TROUGHCTL_KERNELS"] = "avx2"  # Valgrind has no wider vectors
    report(sys.argv[1], int(sys.argv[2]), *sys.argv[3:])
