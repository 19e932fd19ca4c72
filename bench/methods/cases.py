"""Where each method falls short of IPOPT on the stored cases."""

import troughctl as tc
from bench.page.markdown import table
from tests import reference

ATTEMPTS = (("aladin", 200), ("bilevel", 200), ("admm", 200), ("admm", 5000))


def _decide(problem, **settings):
    plant = tc.Plant.acurex(problem.agents, problem.flow_limit, 1.0)
    dni = problem.power / reference.MIRROR_AREA
    measurement = tc.Measurement(
        time=0.0, t_out=problem.t_out, t_in=problem.t_in, t_ambient=problem.t_ambient, dni=dni
    )
    return tc.Controller(plant, tc.Settings.paper(**settings)).step(measurement, problem.t_ref)


def section(options):
    cases, rows = reference.stored_cases(), []
    for method, most in ATTEMPTS[: 3 if options.quick else None]:
        costly, unsettled = [], []
        for name, (problem, optimum) in cases.items():
            decision = _decide(problem, method=method, max_iterations=most)
            cost, converged = problem.cost(decision.plan), decision.status == "converged"
            if cost > optimum.accept_cost:
                claim = ", **reported as converged**" * converged
                costly.append(f"`{name}` ({cost / optimum.cost - 1:.1e}{claim})")
            elif optimum.unique and not converged:
                unsettled.append(f"`{name}`")
        passed = f"{len(cases) - len(costly) - len(unsettled)} of {len(cases)}"
        failures = (", ".join(names) or "none" for names in (costly, unsettled))
        rows.append([f"`{method}`", most, passed, *failures])
    header = ["Method", "`max_iterations`", "Passed", "Cost too high (relative excess)"]
    return table([*header, "Cost accepted, but not converged"], rows, labels=5)
