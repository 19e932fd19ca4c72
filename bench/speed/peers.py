"""troughctl beside the general solvers, and against its targets."""

import sys
from itertools import product

from bench.field import REGIMES
from bench.page.markdown import judged, table
from bench.peers.race import race
from bench.sequence import record
from bench.timing import WARM_UP

TARGETS = {
    "troughctl native": {10: 20, 100: 50, 800: 100},
    "troughctl osqp": {10: 1, 100: 2, 800: 2},
}
# {loops: (timed steps, rounds)}. The peers take up to a second a step on the largest field.
EFFORT = {10: (30, 15), 100: (30, 10), 800: (12, 6)}
DO_MPC_LOOPS = 100


def section(options):
    effort = {10: (6, 1)} if options.quick else EFFORT
    races = {}
    for (loops, (steps, rounds)), regime in product(effort.items(), REGIMES):
        rows = race(record(loops, regime, WARM_UP + steps), rounds, loops <= DO_MPC_LOOPS)
        races[loops, regime] = {row["name"]: row for row in rows}
        if wrong := [row["name"] for row in rows if not row["agrees"]]:
            sys.exit(f"{loops} loops, pump {regime}: wrong answers from {', '.join(wrong)}")
    columns = [f"{loops}, {regime}" for loops, regime in races]
    speed_ups = [
        [
            f"{name}: {', '.join(map(str, target.values()))}",
            *(judged(rows[name]["speed_up"], least=target[n]) for (n, _), rows in races.items()),
        ]
        for name, target in TARGETS.items()
    ]
    times = [
        [name, *(rows[name]["median_ms"] if name in rows else "" for rows in races.values())]
        for name in next(iter(races.values()))
    ]
    return "\n\n".join(
        [
            "Times faster than the fastest peer, by loops and regime:",
            table(["Target at 10, 100, 800 loops", *columns], speed_ups),
            "Median time of a step, ms:",
            table(["Solver", *columns], times),
        ]
    )
