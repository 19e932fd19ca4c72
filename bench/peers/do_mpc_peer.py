"""do-mpc as its manual sets it up, given the other peers' scaling and IPOPT options."""

import warnings

import casadi as ca
import numpy as np

from bench.field import HORIZON, PERIOD, T_REF, Contender
from bench.peers.casadi_peers import ipopt_options
from bench.peers.formulations import FLOWS, KELVINS, OUTLETS, advance, flow_cost, outlet_cost
from tests.reference import LITRE, MIRROR_AREA

with warnings.catch_warnings(action="ignore"):  # It lists the optional features that it lacks.
    import do_mpc


class DoMpc:
    def __str__(self):
        return "multiple shooting, IPOPT"

    def build(self, field, tolerance):
        model = do_mpc.model.Model("discrete")
        outlets = model.set_variable("_x", "outlets", (field.loops, 1))
        flows = model.set_variable("_u", "flows", (field.loops, 1))
        weather = model.set_variable("_p", "weather", (field.loops + 2, 1))
        model.set_rhs("outlets", advance(outlets, flows, weather[:-2], weather[-2], weather[-1]))
        model.setup()

        mpc = do_mpc.controller.MPC(model)
        options = {f"ipopt.{name}": value for name, value in ipopt_options(tolerance).items()}
        mpc.set_param(
            n_horizon=HORIZON,
            t_step=PERIOD,
            use_terminal_bounds=True,
            store_lagr_multiplier=False,
            store_solver_stats=[],
            nlpsol_opts=options | {"print_time": False, "calc_lam_p": False},
        )
        mpc.set_objective(lterm=outlet_cost(outlets) + flow_cost(flows), mterm=outlet_cost(outlets))
        mpc.set_rterm(flows=0.0)
        for side, outlet, flow in zip(("lower", "upper"), OUTLETS, FLOWS, strict=True):
            mpc.bounds[side, "_x", "outlets"] = outlet
            mpc.bounds[side, "_u", "flows"] = flow
        mpc.set_nl_cons("pump", ca.sum1(flows), ub=field.flow_limit / LITRE)
        parameters = mpc.get_p_template(1)
        mpc.set_p_fun(lambda _time: parameters)
        with warnings.catch_warnings(action="ignore", category=FutureWarning):
            mpc.setup()  # CasADi frowns on its use of NumPy.
        mpc.u0 = field.first_guess / LITRE
        mpc.set_initial_guess()
        area = field.efficiency * MIRROR_AREA
        plan = np.reshape(mpc.opt_x.f["_u"], (HORIZON, field.loops)).T

        def step(measurement):
            now = np.r_[area * measurement.dni, measurement.t_in, measurement.t_ambient]
            parameters.master = ca.DM(now)
            mpc.make_step((measurement.t_out - T_REF) / KELVINS)
            return mpc.opt_x_num.master.full()[plan, 0] * LITRE

        return Contender(step, lambda: mpc.solver_stats["iter_count"])
