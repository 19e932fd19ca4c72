"""CasADi's general solvers, called through buffers and warm-started from their last answer.

Shifting that answer by one move first gains nothing here, and costs iterations when the pump binds.
"""

from dataclasses import dataclass

import casadi as ca
import numpy as np

from bench.field import HORIZON, Contender
from bench.peers import oracles
from bench.peers.formulations import formulate
from tests.reference import LITRE, MIRROR_AREA


def ipopt_options(tolerance):
    """For a start that is already near the answer."""
    pushes = ("bound_push", "bound_frac", "slack_bound_push", "slack_bound_frac", "mult_bound_push")
    return {
        "print_level": 0,
        "sb": "yes",
        "tol": tolerance,
        "mu_init": tolerance / 10,
        "warm_start_init_point": "yes",
        **{f"warm_start_{push}": 1e-9 for push in pushes},
        "bound_relax_factor": 0,
        "nlp_scaling_method": "none",
        "fast_step_computation": "yes",
        "mumps_permuting_scaling": 0,
        "mumps_scaling": 0,
        "mumps_pivot_order": 6,
    }


def _sqp_options(qp, tolerance, rho):
    accuracy = {"eps_abs": tolerance / 10, "eps_rel": 0, "verbose": False}
    qp_options = {
        "qrqp": {"print_header": False, "print_iter": False, "print_info": False},
        "osqp": {
            "osqp": accuracy | {"check_termination": 5, "scaling": 0, "alpha": 1.0, "rho": rho}
        },
        "piqp": {"piqp": accuracy | {"preconditioner_iter": 0}},
    }
    return {
        "qpsol": qp,
        "qpsol_options": qp_options[qp] | {"error_on_fail": False},
        "tol_pr": tolerance,
        "tol_du": tolerance,
        "max_iter_ls": 0,
        "print_header": False,
        "print_iteration": False,
        "print_status": False,
    }


def _fatrop_options(form, tolerance):
    return {
        "structure_detection": "manual",
        "N": form.loops,
        "nx": [HORIZON] * (form.loops + 1),
        "equality": np.equal(*form.g_bounds).tolist(),
        "nu": [form.loop.numel_in(0) - HORIZON] * form.loops + [0],
        "ng": [HORIZON] * form.loops + [0],
        "fatrop": {
            "print_level": 0,
            "tolerance": tolerance,
            "mu_init": tolerance / 10,
            "bound_push": 1e-7,
            "bound_frac": 1e-7,
        },
    }


@dataclass(frozen=True)
class Peer:
    solver: str
    """ipopt, fatrop, or the QP solver under sqpmethod: qrqp, osqp or piqp."""
    shooting: str
    chain: bool = False
    compiled: bool = True
    rho: float | None = None
    """OSQP's first penalty."""

    def __str__(self):
        notes = {"chain": self.chain, f"rho {self.rho}": self.rho, "compiled": self.compiled}
        return ", ".join([f"{self.shooting} shooting", *filter(notes.get, notes)])

    def _solver(self, form, tolerance):
        if self.solver == "ipopt":
            plugin, options = "ipopt", {"ipopt": ipopt_options(tolerance)}
        elif self.solver == "fatrop":
            plugin, options = "fatrop", _fatrop_options(form, tolerance)
        else:
            plugin, options = "sqpmethod", _sqp_options(self.solver, tolerance, self.rho)
        nlp, functions = oracles.define(form, plugin)
        if self.compiled:
            functions = oracles.compiled(functions)
        else:
            functions = {name: function.expand() for name, function in functions.items()}
        options |= {"print_time": False, "calc_lam_p": False, "no_nlp_grad": plugin != "fatrop"}
        return ca.nlpsol("peer", plugin, nlp, options | {"cache": functions})

    def build(self, field, tolerance):
        form = formulate(field, self.shooting, self.chain)
        solver = self._solver(form, tolerance)
        rows, columns = form.coupling.shape
        readings, sizes = (
            np.zeros((field.loops, 4)),
            {"x": columns, "lam_x": columns, "lam_g": rows},
        )
        # CasADi copies the start before it writes the answer, so one array serves as both.
        iterate = {name: np.zeros(size) for name, size in sizes.items()}
        arguments = {f"{name}0": values for name, values in iterate.items()}
        arguments |= zip(
            ("lbx", "ubx", "lbg", "ubg"), (*form.x_bounds, *form.g_bounds), strict=True
        )
        arguments["p"] = readings.ravel()
        buffer, solve = solver.buffer()
        for name, values in arguments.items():
            buffer.set_arg(solver.index_in(name), memoryview(values))
        for name, values in iterate.items():
            buffer.set_res(solver.index_out(name), memoryview(values))
        blocks = iterate["x"][: field.loops * form.loop.numel_in(0)].reshape(field.loops, -1)
        flows = blocks[:, -HORIZON:]
        flows[:] = field.first_guess[:, None] / LITRE
        area = field.efficiency * MIRROR_AREA

        def step(measurement, _keep_alive=arguments):
            readings[:, 0] = measurement.t_out
            readings[:, 1] = area * measurement.dni
            readings[:, 2] = measurement.t_in
            readings[:, 3] = measurement.t_ambient
            solve()
            return flows * LITRE

        return Contender(step, lambda: buffer.stats()["iter_count"])


def candidates(loops):
    """{peer: its forms that win at some size or in some regime}."""
    # The pump's long rows fill in qrqp's factors, whose cost then grows as the cube of the loops.
    chains = [True] if loops > 30 else [False, True]
    return {
        "IPOPT": [Peer("ipopt", "multiple")],
        "SQP + qrqp": [Peer("qrqp", "multiple", chain) for chain in chains],
        "SQP + OSQP": [
            Peer("osqp", shooting, rho=rho)
            for shooting in ("multiple", "single")
            for rho in (0.01, 1.0)
        ],
        "SQP + PIQP": [Peer("piqp", "multiple", chain) for chain in (False, True)],
        "fatrop": [Peer("fatrop", "single", chain=True)],
    }
