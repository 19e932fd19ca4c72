"""The control problem in NumPy and CasADi. It shares no code or constant with the package."""

import json
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import casadi as ca
import numpy as np

CASES = Path(__file__).parent / "cases"
KINDS = ("sunny", "budget", "cloud", "starved", "cold_start", "identical", "step")

MIRROR_AREA, TUBE_VOLUME = 267.4, 5.067e-4 * 142
FLOW_MIN, FLOW_MAX = 0.2e-3, 2e-3
T_MIN, T_MAX = 220.0, 305.0
LITRE = 1e-3


def heat_per_volume(t_out, t_in):
    """J/m³/K at the loop's mean temperature."""
    mean = (t_out + t_in) / 2
    return (903 - 0.672 * mean) * (1820 + 3.478 * mean)


def heat_loss(t_out, t_in, t_ambient):
    """W."""
    excess = (t_out + t_in) / 2 - t_ambient
    return MIRROR_AREA * excess * (0.00249 * excess - 0.06133)


def rate(t_out, flow, power, t_in, t_ambient):
    """The outlet's rise in K/s, for numbers, arrays or CasADi symbols."""
    heating = (power - heat_loss(t_out, t_in, t_ambient)) / heat_per_volume(t_out, t_in)
    return (heating - flow * (t_out - t_in)) / TUBE_VOLUME


def steady_flow(t_out, power, t_in, t_ambient):
    """The flow that holds an outlet where it is."""
    gain = power - heat_loss(t_out, t_in, t_ambient)
    return gain / (heat_per_volume(t_out, t_in) * (t_out - t_in))


@dataclass(frozen=True, kw_only=True, eq=False)
class Problem:
    """One control step. Arrays hold one value per agent, and an agent has `sizes` loops."""

    t_out: np.ndarray
    power: np.ndarray
    t_in: float
    t_ambient: float
    t_ref: float | np.ndarray
    flow_limit: float
    sizes: int | np.ndarray = 1
    horizon: int = 5
    period: float = 30.0
    error_weight: float = 1e-3
    flow_weight: float = 1.0
    limit_weight: float = 10.0

    @property
    def agents(self):
        return len(self.t_out)

    @property
    def loops_per_agent(self):
        return np.full(self.agents, self.sizes, dtype=float)

    def simulate(self, plan):
        """Outlets after each move of an (agents, horizon) plan."""
        outlets = [self.t_out]
        for flow in plan.T:
            rise = rate(outlets[-1], flow, self.power, self.t_in, self.t_ambient)
            outlets.append(outlets[-1] + self.period * rise)
        return np.column_stack(outlets[1:])

    def violation(self, plan):
        outlets = self.simulate(plan)
        return np.maximum(outlets - T_MAX, 0) + np.maximum(T_MIN - outlets, 0)

    def cost(self, plan):
        stages = (
            self.error_weight * (self.simulate(plan) - self.t_ref) ** 2
            + self.flow_weight * plan**2
            + self.limit_weight * self.violation(plan)
        )
        return float(self.loops_per_agent @ stages.sum(axis=1))

    def lumped(self, labels):
        """The problem of clusters numbered from 0, whose loops have had equal flows."""
        sizes = np.bincount(labels)
        return replace(
            self,
            t_out=np.bincount(labels, self.t_out) / sizes,
            power=np.bincount(labels, self.power) / sizes,
            sizes=sizes,
        )


@dataclass(frozen=True, eq=False)
class Optimum:
    """The best answer seen, and the cost that a solver must reach."""

    cost: float
    accept_cost: float
    unique: bool
    first_flow: np.ndarray
    price: np.ndarray | None = None


@cache
def _ipopt(agents, horizon):
    """Multiple shooting in l/s, with a slack for the L1 penalty."""
    flow, outlet, slack = (ca.SX.sym(name, agents, horizon) for name in ("u", "t", "v"))
    t_out, power, sizes = (ca.SX.sym(name, agents) for name in ("t_out", "power", "sizes"))
    t_ref, scalars = ca.SX.sym("t_ref", horizon), ca.SX.sym("scalars", 6)
    t_in, t_ambient, period, error_weight, flow_weight, limit_weight = ca.vertsplit(scalars)
    before = ca.horzcat(t_out, outlet)[:, :horizon]
    rise = rate(before, flow * LITRE, ca.repmat(power, 1, horizon), t_in, t_ambient)
    stages = (
        error_weight * (outlet - ca.repmat(t_ref.T, agents, 1)) ** 2
        + flow_weight * (flow * LITRE) ** 2
        + limit_weight * slack
    )
    nlp = {
        "x": ca.veccat(flow, outlet, slack),
        "p": ca.veccat(t_out, power, sizes, t_ref, scalars),
        "f": ca.sum2(sizes.T @ stages),
        "g": ca.veccat(
            before + period * rise - outlet,
            outlet - slack - T_MAX,
            T_MIN - outlet - slack,
            sizes.T @ flow,
        ),
    }
    ipopt = {"print_level": 0, "sb": "yes", "tol": 1e-10, "bound_relax_factor": 0, "max_iter": 500}
    return ca.nlpsol("reference", "ipopt", nlp, {"print_time": False, "ipopt": ipopt})


def _descend(problem, start):
    """(cost, plan, price) of the local optimum that IPOPT reaches, or None if it fails."""
    solver, size, horizon = _ipopt(*start.shape), start.size, problem.horizon
    scalars = ("t_in", "t_ambient", "period", "error_weight", "flow_weight", "limit_weight")
    guess = start / LITRE, problem.simulate(start), problem.violation(start)
    answer = solver(
        x0=np.hstack(guess).ravel(order="F"),
        p=np.r_[
            problem.t_out,
            problem.power,
            problem.loops_per_agent,
            np.full(horizon, problem.t_ref),
            [getattr(problem, name) for name in scalars],
        ],
        lbx=np.repeat([FLOW_MIN / LITRE, -np.inf, 0], size),
        # Without a ceiling, the barrier drives a slack that costs nothing to infinity.
        ubx=np.repeat([FLOW_MAX / LITRE, np.inf, 1e3], size),
        lbg=np.repeat([0, -np.inf], [size, 2 * size + horizon]),
        ubg=np.repeat([0, problem.flow_limit / LITRE], [3 * size, horizon]),
    )
    if not solver.stats()["success"]:
        return None
    plan = answer["x"].full()[:size].reshape(start.shape, order="F") * LITRE
    return problem.cost(plan), plan, answer["lam_g"].full()[-horizon:, 0] / LITRE


@cache
def solve(problem):
    """IPOPT from an equal share of the pump and from random plans."""
    shape, rng = (problem.agents, problem.horizon), np.random.default_rng(0)
    share = min(problem.flow_limit / problem.loops_per_agent.sum(), FLOW_MAX)
    equal = np.full(shape, share)
    # Local optima abound where the pump cannot cool every loop, or where flow warms one.
    rugged = problem.simulate(equal).max() > T_MAX or problem.t_out.min() < problem.t_in
    random_starts = (11 if problem.horizon <= 5 else 5) if rugged else 1
    plans = [equal, *rng.uniform(FLOW_MIN, FLOW_MAX, (random_starts, *shape))]
    found = [optimum for start in plans if (optimum := _descend(problem, start))]
    if not found:
        raise RuntimeError("IPOPT failed from every start")
    best, plan, price = min(found, key=lambda optimum: optimum[0])
    worst = max(optimum[0] for optimum in found)
    # The margins are those of cases/steps.jsonl.
    close = best * (1 + 1e-6) + 1e-8
    unique = worst <= close
    return Optimum(best, close if unique else 1.05 * worst, unique, plan[:, 0], price)


def stored_cases():
    """{name: (problem, optimum)} from cases/steps.jsonl."""
    cases = {}
    for line in (CASES / "steps.jsonl").read_text().splitlines():
        row = json.loads(line)
        problem = Problem(
            **{name: np.array(row[name]) for name in ("t_out", "power")},
            **{name: row[name] for name in ("t_in", "t_ambient", "t_ref", "flow_limit")},
        )
        optimum = Optimum(
            row["best_cost"], row["accept_cost"], row["unique"], np.array(row["first_flow"])
        )
        cases[row["name"]] = problem, optimum
    return cases


@cache
def draw(kind, loops, seed, **tuning):
    """A fresh problem of one of the KINDS in cases/steps.jsonl."""
    rng = np.random.default_rng([KINDS.index(kind), loops, seed])
    t_ref = 295.0 if kind == "starved" else rng.uniform(245, 285)
    t_in, t_ambient = t_ref - rng.uniform(70, 90), rng.uniform(5, 40)
    power = rng.uniform(1.1e5, 1.5e5) * rng.uniform(0.87, 1.13, loops)
    t_out = t_ref + rng.normal(0, 2, loops)
    supply = rng.uniform(0.8, 1.1)
    match kind:
        case "sunny":
            supply = rng.uniform(1.4, 2)
        case "budget":
            supply = rng.uniform(0.75, 0.98)
        case "cloud":
            shade = rng.uniform(0, 1, loops) * (rng.random(loops) < 0.5)
            power, t_out = power * (1 - shade), t_out - 55 * shade * rng.random(loops)
        case "starved":
            t_out, supply = rng.uniform(292, 308, loops), rng.uniform(0.6, 0.85)
        case "cold_start":
            t_in = rng.uniform(60, 160)
            t_out, power = t_in + rng.uniform(-15, 15, loops), power * rng.uniform(0, 0.5)
            supply = rng.uniform(1.5, 1.9)
        case "identical":
            t_out, power = np.full(loops, t_out[0]), np.full(loops, power[0])
        case "step":
            t_out = t_out + rng.choice([-20, 20])
            supply = rng.uniform(1, 1.4)
    need = np.clip(steady_flow(t_ref, power, t_in, t_ambient), FLOW_MIN, FLOW_MAX).sum()
    return Problem(
        t_out=t_out,
        power=power,
        t_in=t_in,
        t_ambient=t_ambient,
        t_ref=t_ref,
        flow_limit=max(supply * need, 1.1 * loops * FLOW_MIN),
        **tuning,
    )
