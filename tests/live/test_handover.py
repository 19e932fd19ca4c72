"""A hand-over keeps every limit, whatever flows it finds running."""

import numpy as np
import pytest

import troughctl as tc
from troughctl.live.handover import STEPS, eased


@pytest.mark.parametrize("seed", range(20))
def test_eased_set_points_keep_the_limits_and_add_no_heat(seed):
    random, plant = np.random.default_rng(seed), tc.Plant.andasol(6)
    decided = random.uniform(plant.flow_min, plant.flow_max, 6) * (random.random(6) > 0.2)
    turned = random.random((6, 4))
    decision = tc.Decision.from_flow(decided, t_ref=391, efficiency=0.7, defocus=turned)
    running = random.choice([np.nan, -1, 0, 1, *random.uniform(0, plant.flow_max, 8)], 6)
    limit, is_open = decided.sum() * random.uniform(1, 1.3), decided > 0
    for taken in range(STEPS + 1):
        flow, defocus = eased(decision, running, taken, plant, limit)
        assert flow.sum() <= limit * (1 + 1e-12)
        assert not flow[~is_open].any()
        np.testing.assert_allclose(
            flow[is_open].clip(plant.flow_min, plant.flow_max), flow[is_open]
        )
        light_per_flow = (1 - defocus[is_open]) / flow[is_open, None]
        assert (light_per_flow <= (1 - turned[is_open]) / decided[is_open, None] + 1e-9).all()
    np.testing.assert_allclose(flow, decided)
    np.testing.assert_allclose(defocus, turned)
