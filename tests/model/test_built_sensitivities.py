"""The derivatives for slow valves, collectors and subfields, against finite differences."""

import numpy as np
import pytest
from built_rig import BuiltRig, acurex, clouds, commercial

PLANTS = {
    "stroke": commercial(5, collectors=1, valve_stroke=200.0),
    "collectors": commercial(5, valve_stroke=0.0),
    "both": commercial(5, valve_stroke=200.0),
    "acurex": acurex(5),
    "subfields": commercial(7, valve_stroke=200.0, subfields=(0, 1, 0, 0, 1, 0, 0)),
    "subfields, outlets alone": commercial(5, collectors=1, subfields=(0, 0, 1, 1, 1)),
}
STEP = 1e-6


def evaluate(agents, plan):
    agents.write("answer", plan)
    agents.solve_locally(0)
    np.testing.assert_allclose(agents.read("plan"), plan, rtol=1e-12)
    return {
        name: agents.read(name) for name in ("cost", "outlets", "gradient", "jacobian", "hessian")
    }


@pytest.mark.parametrize("name", PLANTS)
@pytest.mark.parametrize(
    ("path", "horizon"), [("scalar", 2), ("portable", 9), ("avx2", 5), ("avx512", 5)]
)
def test_gradients_and_jacobians_are_those_of_the_cost_and_outlets(
    name, path, horizon, monkeypatch
):
    monkeypatch.setenv("TROUGHCTL_KERNELS", path)
    plant = PLANTS[name]
    rig = BuiltRig(plant, clouds(plant), horizon=horizon, shares=np.linspace(0.9, 1.1, plant.loops))
    rig.run(12)
    agents, random = rig.controller._stepper.agents, np.random.default_rng(horizon)
    lowest, highest = agents.read("reach").T
    # Slow plans run into the cap on a subfield's hot loops, and jumpy ones beyond the stroke.
    for low, high in ((0.2, 0.35), (0.2, 0.95), (0.7, 0.95)):
        plan = random.uniform(low, high, (agents.count, horizon))
        if plant.valve_stroke:
            plan[:, 0] = np.clip(plan[:, 0], lowest + 0.01, highest - 0.01)
        here, lower = evaluate(agents, plan), np.tril_indices(horizon)
        slopes = {"cost": [], "outlets": []}
        for nudge in STEP * np.eye(horizon):
            above, below = evaluate(agents, plan + nudge), evaluate(agents, plan - nudge)
            for field, found in slopes.items():
                found.append((above[field] - below[field]) / (2 * STEP))
        gradient, jacobian = np.hstack(slopes["cost"]), np.stack(slopes["outlets"], axis=2)
        np.testing.assert_allclose(here["gradient"], gradient, rtol=1e-4, atol=1e-6)
        np.testing.assert_allclose(here["jacobian"], jacobian[:, *lower], rtol=1e-4, atol=1e-5)
        assert not np.triu(jacobian, 1).any()
        hessian = np.zeros_like(jacobian)
        hessian[:, *lower] = here["hessian"]
        assert np.linalg.eigvalsh(hessian, UPLO="L").min() > 0
