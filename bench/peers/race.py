"""Time Controller.step beside warm-started general solvers, on one closed-loop sequence."""

import argparse
import json
import sys
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

from bench.field import COORDINATORS, REGIMES, controller
from bench.page import hardware as machine
from bench.peers import casadi_peers, tuning
from bench.peers.do_mpc_peer import DoMpc
from bench.sequence import record
from bench.timing import AGREEMENT, WARM_UP, measure

FORMAT_VERSION = 1
HEADER = (
    f"{'':22}{'median ms':>10}{'max ms':>9}{'iterations':>11}{'cost gap':>9}{'speed-up':>9}  form"
)


def entrants(sequence, with_do_mpc):
    """{name: (whether it is a peer, its form in words, a function that sets it up)}."""
    field = sequence.field
    peers = casadi_peers.candidates(field.loops) | ({"do-mpc": [DoMpc()]} if with_do_mpc else {})
    tuned = {name: tuning.fastest(forms, sequence) for name, forms in peers.items()}
    form, tolerance = tuned["SQP + OSQP"]
    tuned["SQP + OSQP, no C"] = replace(form, compiled=False), tolerance
    return {
        f"troughctl {name}": (False, "paper preset", partial(controller, field, name))
        for name in COORDINATORS
    } | {
        name: (True, f"{form}, tolerance {tolerance:g}", partial(form.build, field, tolerance))
        for name, (form, tolerance) in tuned.items()
    }


def race(sequence, rounds, with_do_mpc):
    """One row per entrant. They take turns and keep their best round, to even out noise."""
    runners = entrants(sequence, with_do_mpc)
    trials = {name: [] for name in runners}
    for _ in range(rounds):
        for name, (_, _, build) in runners.items():
            trials[name].append(measure(build(), sequence))
    rows = []
    for name, (peer, form, _) in runners.items():
        best = min(trials[name], key=lambda timing: timing.median_ms)
        agrees = all(timing.agrees for timing in trials[name])
        rows.append({"name": name, "peer": peer, "form": form, "agrees": agrees} | asdict(best))
    to_beat = min(row["median_ms"] for row in rows if row["peer"] and row["agrees"])
    return [row | {"speed_up": to_beat / row["median_ms"]} for row in rows]


def show(row):
    print(
        "{name:22}{median_ms:10.4f}{max_ms:9.3f}{iterations:11.1f}{cost_gap:9.0e}"
        "{speed_up:9.2f}  {form}".format(**row)
        + ("" if row["agrees"] else "  DISAGREES"),
        flush=True,
    )


def parse_arguments():
    parser = argparse.ArgumentParser(prog="python -m bench.peers", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="10 and 100 loops, one short round")
    parser.add_argument("--loops", type=int, nargs="+", help="field sizes (10 100 800)")
    parser.add_argument("--regime", choices=REGIMES, help="only this one")
    parser.add_argument("--no-do-mpc", action="store_true", help="skip it: it is slow to set up")
    parser.add_argument("--json", type=Path, metavar="FILE", help="also write the figures here")
    arguments = parser.parse_args()
    arguments.loops = arguments.loops or ([10, 100] if arguments.quick else [10, 100, 800])
    if min(arguments.loops) < 1:
        parser.error("--loops must be at least 1")
    if arguments.json and not arguments.json.parent.is_dir():
        parser.error(f"--json: there is no folder {arguments.json.parent}")
    return arguments


def main():
    arguments = parse_arguments()
    steps, rounds = (12, 1) if arguments.quick else (30, 3)
    hardware, results = machine.describe(), []
    print(", ".join(f"{name} {value}" for name, value in hardware.items()))
    print(f"{steps} warm steps, one thread. Speed-up is over the fastest peer that agrees.")
    for loops in arguments.loops:
        for regime in [arguments.regime] if arguments.regime else REGIMES:
            print(f"\n{loops} loops, pump {regime}\n{HEADER}", flush=True)
            sequence = record(loops, regime, WARM_UP + steps)
            for row in race(sequence, rounds, not arguments.no_do_mpc):
                show(row)
                results.append({"loops": loops, "regime": regime} | row)
    if arguments.json:
        method = {"version": FORMAT_VERSION, "machine": hardware, "steps": steps, "rounds": rounds}
        arguments.json.write_text(json.dumps(method | {"results": results}, indent=1) + "\n")
    if not all(row["agrees"] for row in results):
        sys.exit(f"Some answers miss the optimal cost or a flow limit by more than {AGREEMENT:g}.")


if __name__ == "__main__":
    main()
