"""The field's problem as an NLP, scaled to order one, with hard temperature limits."""

from dataclasses import dataclass

import casadi as ca
import numpy as np
from scipy import sparse

from bench.field import HORIZON, PERIOD, T_REF
from tests.reference import FLOW_MAX, FLOW_MIN, LITRE, T_MAX, T_MIN, Problem, rate

# About what 1 l/s does to an outlet in one step, which puts the Jacobian's entries near one.
KELVINS = 30.0
FLOWS = FLOW_MIN / LITRE, FLOW_MAX / LITRE
OUTLETS = (T_MIN - T_REF) / KELVINS, (T_MAX - T_REF) / KELVINS
FREE, ZERO = (-np.inf, np.inf), (0.0, 0.0)


def advance(outlet, flow, power, t_in, t_ambient):
    """One move, in scaled units."""
    rise = rate(T_REF + KELVINS * outlet, LITRE * flow, power, t_in, t_ambient)
    return outlet + PERIOD / KELVINS * rise


def flow_between(outlet, next_outlet, *weather):
    """The inverse of `advance`, which is linear in the flow."""
    flow = ca.SX.sym("flow", outlet.numel())
    moved = advance(outlet, flow, *weather)
    return (next_outlet - advance(outlet, 0, *weather)) / ca.diag(ca.jacobian(moved, flow))


def outlet_cost(outlets):
    return Problem.error_weight * KELVINS**2 * ca.sumsqr(outlets)


def flow_cost(flows):
    return Problem.flow_weight * LITRE**2 * ca.sumsqr(flows)


@dataclass(frozen=True, eq=False)
class Formulation:
    """Each loop has a block of variables that ends in its flows; any shared ones come last."""

    loops: int
    loop: ca.Function
    """(block, [t_out, power, t_in, t_ambient]) -> (cost, the loop's constraints)."""
    coupling: sparse.sparray
    """The linear terms that join the loops, added to the constraints."""
    x_bounds: np.ndarray
    g_bounds: np.ndarray


def formulate(field, shooting, chain):
    """`shooting` is "single" or "multiple".

    A chain replaces the pump's long rows by a running total, so that the matrices are banded.
    To a solver of optimal control problems each loop is then a stage. Stages in time would have
    the whole field as their state, and cost the cube of the number of loops.
    """
    loops, pump = field.loops, (-np.inf, field.flow_limit / LITRE)
    flows, outlets, taken = (ca.SX.sym(name, HORIZON) for name in ("flows", "outlets", "taken"))
    readings = ca.SX.sym("readings", 4)
    t_out, *weather = ca.vertsplit(readings)
    outlet, predictions = (t_out - T_REF) / KELVINS, []
    for move in range(HORIZON):
        predictions.append(advance(outlet, flows[move], *weather))
        outlet = outlets[move] if shooting == "multiple" else predictions[-1]
    if shooting == "multiple":
        block, constraints = ca.vertcat(outlets, flows), ca.vcat(predictions) - outlets
        x_bounds, g_bounds = [OUTLETS, FLOWS], [ZERO]
    else:
        block, outlets = flows, ca.vcat(predictions)
        constraints, x_bounds, g_bounds = outlets, [FLOWS], [OUTLETS]

    # Bounds and the coupling's pattern count in whole horizons.
    each = np.arange(loops)
    if chain:
        block, constraints = ca.vertcat(taken, block), ca.vertcat(-taken - flows, constraints)
        entries = 2 * each, (each + 1) * (len(x_bounds) + 1)
        x_bounds = [ZERO, *x_bounds] + [FREE, *x_bounds] * (loops - 1) + [pump]
        g_bounds = [ZERO, *g_bounds] * loops
    else:
        entries = np.full(loops, loops), (each + 1) * len(x_bounds) - 1
        x_bounds, g_bounds = x_bounds * loops, g_bounds * loops + [pump]
    pattern = sparse.coo_array((np.ones(loops), entries), (len(g_bounds), len(x_bounds)))
    cost = outlet_cost(outlets) + flow_cost(flows)
    return Formulation(
        loops,
        ca.Function("loop", [block, readings], [cost, constraints]),
        sparse.kron(pattern, sparse.eye(HORIZON), format="csc"),
        *(np.repeat(bounds, HORIZON, axis=0).T.copy() for bounds in (x_bounds, g_bounds)),
    )
