"""Time Controller.step beside warm-started general solvers, on one closed-loop sequence."""

import sys
from contextlib import nullcontext
from dataclasses import asdict, replace
from functools import partial
from itertools import product

from bench.field import COORDINATORS, REGIMES, controller
from bench.peers import acados_install, casadi_peers, tuning
from bench.peers.acados_process import acados
from bench.peers.do_mpc_peer import DoMpc
from bench.sequence import record
from bench.timing import AGREEMENT, WARM_UP, measure

HEADER = (
    f"{'':22}{'median ms':>10}{'max ms':>9}{'iterations':>11}{'cost gap':>9}{'speed-up':>9}  form"
)


def entrants(sequence, with_do_mpc, tune_acados):
    """{name: (whether it is a peer, its form in words, a function that times it afresh)}."""
    field = sequence.field
    peers = casadi_peers.candidates(field.loops) | ({"do-mpc": [DoMpc()]} if with_do_mpc else {})
    tuned = {"acados": tune_acados(sequence)} if tune_acados else {}
    for name, forms in peers.items():
        tuned[name] = *tuning.fastest(forms, sequence), tuning.trial
    form, *rest = tuned["SQP + OSQP"]
    tuned["SQP + OSQP, no C"] = replace(form, compiled=False), *rest

    def ours(coordinator):
        return measure(controller(field, coordinator), sequence)

    return {
        f"troughctl {name}": (False, "paper preset", partial(ours, name)) for name in COORDINATORS
    } | {
        name: (True, f"{form}, tolerance {tolerance:g}", partial(trial, form, tolerance, sequence))
        for name, (form, tolerance, trial) in tuned.items()
    }


def race(sequence, rounds, with_do_mpc, tune_acados):
    """One row per entrant. They take turns and keep their best round, to even out noise."""
    runners = entrants(sequence, with_do_mpc, tune_acados)
    trials = {name: [] for name in runners}
    # A turn of the quick ones is so short that a busy moment spoils it, so they get more.
    quick = [name for name in runners if name.startswith(("troughctl", "acados"))]
    turns = [*runners, *quick * 3]
    for _ in range(rounds):
        for name in turns:
            trials[name].append(runners[name][2]())
    rows = []
    for name, (peer, form, _) in runners.items():
        best = min(trials[name], key=lambda timing: timing.median_ms)
        agrees = all(timing.agrees for timing in trials[name])
        rows.append({"name": name, "peer": peer, "form": form, "agrees": agrees} | asdict(best))
    to_beat = min(row["median_ms"] for row in rows if row["peer"] and row["agrees"])
    return [row | {"speed_up": to_beat / row["median_ms"]} for row in rows]


def races(effort, do_mpc_loops, with_acados):
    """(loops, regime, rows) of each race. `effort` is {loops: (timed steps, rounds)}."""
    with acados() if with_acados else nullcontext() as tune_acados:
        for (loops, (steps, rounds)), regime in product(effort.items(), REGIMES):
            sequence = record(loops, regime, WARM_UP + steps)
            yield loops, regime, race(sequence, rounds, loops <= do_mpc_loops, tune_acados)


def require_agreement(loops, regime, rows):
    if wrong := [row["name"] for row in rows if not row["agrees"]]:
        sys.exit(
            f"{loops} loops, pump {regime}: {', '.join(wrong)} missed the optimal cost"
            f" or a flow limit by more than {AGREEMENT:g}"
        )


def show(row):
    print(
        "{name:22}{median_ms:10.4f}{max_ms:9.3f}{iterations:11.1f}{cost_gap:9.0e}"
        "{speed_up:9.2f}  {form}".format(**row)
        + ("" if row["agrees"] else "  DISAGREES"),
        flush=True,
    )


def forms(options):
    effort = {10: (6, 1)} if options.quick else dict.fromkeys((10, 100, 800), (30, 3))
    print("Warm steps on one thread. Speed-up is over the fastest peer that agrees.")
    with_acados, note = acados_install.find(options.quick)
    print(note)
    for loops, regime, rows in races(effort, max(effort), with_acados):
        print(f"\n{loops} loops, pump {regime}\n{HEADER}")
        for row in rows:
            show(row)
        require_agreement(loops, regime, rows)
