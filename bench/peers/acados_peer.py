"""acados through its C interface: hot-started real-time iterations, with HPIPM.

Its SQP with a stopping test, exact Hessians, HPIPM's other modes and its own partial condensing
are all slower here. Putting several loops in a stage condenses at no cost.
"""

import ctypes
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import casadi as ca
import numpy as np

from bench import compiler
from bench.field import HORIZON, T_REF, Contender
from bench.peers.acados_install import PREFIX
from bench.peers.formulations import (
    FLOWS,
    KELVINS,
    OUTLETS,
    advance,
    flow_between,
    flow_cost,
    outlet_cost,
)
from tests.reference import LITRE, MIRROR_AREA

DRIVER = Path(__file__).with_name("acados_driver.c")
# This HPIPM lifts a warm start's slacks and multipliers to 0.1. With variables of this size and
# a cost of this weight, that hardly moves them, which makes it a hot start.
SIZE, WEIGHT = 1e4, 1e9
# Further iterations of the first step, which is not timed.
COLD_CALLS = 2


def _stage(shooting, group):
    """(x, u, p, the next x, flows, outlets) of a stage with `group` loops."""
    weather, t_out, power = (ca.SX.sym("p", size) for size in (2, group, group))
    p, weather = ca.vertcat(weather, t_out, power), (power, *ca.vertsplit(weather))
    if shooting == "multiple":
        x, u = ca.SX.sym("x", group), ca.SX.sym("u", group)
        return x, u, p, SIZE * advance(x / SIZE, u / SIZE, *weather), u, x
    taken, u = ca.SX.sym("taken", HORIZON), ca.SX.sym("u", HORIZON * group)
    outlet, found = (t_out - T_REF) / KELVINS, []
    for chosen in ca.horzsplit(u.reshape((HORIZON, group)).T / SIZE):
        if shooting == "single":
            outlet = advance(outlet, chosen, *weather)
            found.append(outlet)
        else:
            found.append(flow_between(outlet, chosen, *weather))
            outlet = chosen
    found = SIZE * ca.vec(ca.hcat(found).T)
    flows, outlets = (u, found) if shooting == "single" else (found, u)
    return taken, u, p, taken + ca.sum2(flows.reshape((HORIZON, group))), flows, outlets


def _functions(shooting, group):
    """{name: (inputs, outputs)} in acados's conventions, where u comes before x."""
    x, u, p, moved, flows, outlets = _stage(shooting, group)
    ux, z, no_z = ca.vertcat(u, x), ca.SX.sym("z", 0), ca.SX(0, 0)
    terms = (outlet_cost, outlets / SIZE), (flow_cost, flows / SIZE)
    cost = sum(cost_of(values) for cost_of, values in terms)
    slopes = [(cost_of(1), ca.jacobian(values, ux)) for cost_of, values in terms]
    gauss_newton = sum(2 * weight * slope.T @ slope for weight, slope in slopes)
    end = outlet_cost(x / SIZE) if shooting == "multiple" else ca.SX(0)
    limited = outlets if shooting == "single" else flows
    return {
        "move": ([x, u, p], [moved, ca.jacobian(moved, ux).T]),
        "cost": ([x, u, z, p], [cost, ca.gradient(cost, ux), gauss_newton, no_z, no_z]),
        "end_cost": ([x, z, z, p], [end, *ca.hessian(end, x)[::-1], no_z, no_z]),
        "limited": ([x, u, z, p], [limited, ca.jacobian(limited, ux).T, no_z]),
        "plan": ([u, p], [flows * (LITRE / SIZE)]),
    }


@cache
def _driver(shooting, group):
    functions = _functions(shooting, group)
    generator = ca.CodeGenerator("stage", {"casadi_int": "int"})
    for name, (inputs, outputs) in functions.items():
        generator.add(ca.Function(name, inputs, outputs, {"cse": True}))
    sizes = dict(zip(("NX", "NU", "NP"), map(ca.SX.numel, functions["move"][0]), strict=True))
    sizes |= {"IN_TIME": int(shooting == "multiple"), "GROUP": group}
    sizes |= {"T_REF": T_REF, "OUTLET_UNIT": KELVINS / SIZE}
    defines = "".join(f"#define {name} {value!r}\n" for name, value in sizes.items())
    folders = ("", "blasfeo/include", "hpipm/include")
    flags = [f"-I{PREFIX / 'include' / folder}" for folder in folders]
    # The wheel's libraries name no path to each other.
    for name in ("blasfeo.so", "hpipm.so", "qpOASES_e.so.3.1", "acados.so"):
        ctypes.CDLL(str(PREFIX / "lib" / f"lib{name}"), ctypes.RTLD_GLOBAL)
    path = compiler.library(generator.dump() + defines + DRIVER.read_text(), flags)
    driver = ctypes.PyDLL(str(path))
    driver.step.argtypes = ctypes.c_double, ctypes.c_double, ctypes.c_int
    driver.step.restype = None
    return driver


def _pointer(value):
    if isinstance(value, str):
        return value.encode()
    values = np.ascontiguousarray(value)
    return (values.astype(np.intc) if values.dtype.kind in "bi" else values).ctypes


def _bounds(shooting, field, stages):
    """(stage, name, values) of every constraint."""
    in_time, pump = shooting == "multiple", field.flow_limit / LITRE
    nu = field.loops * HORIZON // stages
    nx = nu if in_time else HORIZON
    chosen, found = (OUTLETS, FLOWS) if shooting == "inverse" else (FLOWS, OUTLETS)
    for stage in range(stages + 1):
        sides = {}
        if stage < stages:
            sides["bu"] = nu, chosen
            yield stage, "idxbu", np.arange(nu)
            if in_time:
                sides["g"] = 1, (0, pump)
                yield stage, "D", np.ones(nu)
            else:
                sides["h"] = nu, found
        if in_time or stage in (0, stages):
            sides["bx"] = nx, OUTLETS if in_time else (0, pump if stage else 0)
            yield stage, "idxbx", np.arange(nx)
        for name, (size, (low, high)) in sides.items():
            yield stage, f"l{name}", np.full(size, SIZE * low)
            yield stage, f"u{name}", np.full(size, SIZE * high)
    yield 0, "idxbxe", np.arange(nx)


@dataclass(frozen=True)
class Acados:
    shooting: str
    """With "multiple" the stages are the moves. Otherwise they are groups of loops, whose state is
    the flow taken so far: "single" chooses their flows, and "inverse" their outlets."""
    group: int
    """Loops in a stage."""
    calls: int
    """Real-time iterations in a step."""
    corrector: bool = True
    """Whether HPIPM takes Mehrotra's corrector step."""

    def __str__(self):
        words = f"{self.shooting} shooting, {self.group} loops a stage, {self.calls} RTI"
        return words if self.corrector else f"{words}, no corrector"

    def _options(self, stages, tolerance):
        return {
            "qp_cond_N": stages,
            "qp_hpipm_mode": "SPEED_ABS",  # resets the options below, so it comes first
            "qp_tol_comp": tolerance * WEIGHT,
            "qp_iter_max": 50,
            "qp_pred_corr": self.corrector,
            "qp_ric_alg": 0,
            "qp_cond_ric_alg": 0,
        }

    def build(self, field, tolerance):
        """Ends the solver that was last built in the same shape."""
        in_time, loops = self.shooting == "multiple", field.loops
        stages = HORIZON if in_time else loops // self.group
        driver = _driver(self.shooting, self.group)
        driver.finish()
        driver.describe(stages, _pointer(WEIGHT))
        for stage, name, values in _bounds(self.shooting, field, stages):
            driver.constrain(stage, name.encode(), _pointer(values))
        for name, value in self._options(stages, tolerance).items():
            driver.option(name.encode(), _pointer(value))
        flows = np.empty((stages, loops * HORIZON // stages))
        plan = flows.T if in_time else flows.reshape(loops, HORIZON)
        plan[:] = SIZE * field.first_guess[:, None] / LITRE
        if self.shooting != "inverse":  # whose outlets start at the reference
            for stage in range(stages):
                driver.guess(stage, b"u", _pointer(flows[stage]))
        t_out, dni, area = np.empty(loops), np.empty(loops), field.efficiency * MIRROR_AREA
        if driver.start(*map(_pointer, (t_out, dni, area, flows))):
            raise RuntimeError(f"acados could not be set up with {self}")
        solve, warm_calls, calls = driver.step, self.calls, self.calls + COLD_CALLS

        def step(measurement, _keep_alive=area):
            nonlocal calls
            t_out[:] = measurement.t_out
            dni[:] = measurement.dni
            solve(measurement.t_in, measurement.t_ambient, calls)
            if calls != warm_calls:
                calls = warm_calls
                driver.option(b"qp_warm_start", _pointer(2))
                driver.option(b"warm_start_first_qp", _pointer(True))
            return plan

        return Contender(step, lambda: warm_calls)


def candidates(loops, calls):
    """The forms that win at some size or in some regime."""
    if loops > 30:  # where stages in time cost the cube of the loops
        shapes = ("inverse", 4), ("inverse", 5), ("single", 4)
    else:
        shapes = ("inverse", 2), ("inverse", 5), ("single", 2), ("multiple", loops)
    return [
        Acados(shooting, group, calls, corrector)
        for shooting, group in shapes
        for corrector in (True, False)
        if loops % group == 0
    ]
