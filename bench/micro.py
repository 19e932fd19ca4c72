"""Microbenchmarks for pytest-benchmark. `bench.track` runs, saves and compares them."""

from itertools import cycle

import numpy as np
import pytest

import troughctl as tc
from bench import recommended
from bench.field import COORDINATORS, PERIOD, REGIMES, T_AMBIENT, T_IN, T_REF
from bench.sequence import rehearse
from troughctl.control.partition import Partition
from troughctl.coordination.osqp_coordinator import OsqpCoordinator
from troughctl.simulation import Scenario, simulate
from troughctl.simulation.field import SimulatedField

STEPS, ROUNDS = 20, 200
each_coordinator = pytest.mark.parametrize("coordinator", COORDINATORS)


@pytest.fixture(params=[10, 800])
def loops(request):
    return request.param


def there_and_back(measurements):
    """An endless sequence with no jump in the sunlight."""
    return cycle(measurements + measurements[-2:0:-1])


def warm_controller(loops):
    field, measurements = rehearse(loops, "binding", STEPS)
    controller = field.controller()
    for measurement in measurements:
        controller.step(measurement, T_REF)
    return controller


def test_dynamics(benchmark, loops):
    field, measurements = rehearse(loops, "spare", STEPS)
    plant = SimulatedField(field.controller().plant, T_REF, T_IN)
    dni = np.array([measurement.dni for measurement in measurements[:4]])
    totals = benchmark(plant.advance, PERIOD, field.first_guess, dni, T_AMBIENT, T_REF)
    assert totals.heat > 0


def test_sensitivities(benchmark, loops):
    agents = warm_controller(loops)._stepper.agents
    benchmark(agents.solve_locally, 0)
    assert np.isfinite(agents.read("hessian")).all()


def test_local_sqp(benchmark, loops):
    agents = warm_controller(loops)._stepper.agents
    start = 1.1 * agents.read("answer")
    benchmark.pedantic(
        agents.solve_locally, (8,), setup=lambda: agents.write("answer", start), rounds=ROUNDS
    )
    assert (agents.read("answer") < start).all()


@each_coordinator
def test_coordinator(benchmark, loops, coordinator):
    """A new QP each round, from a price that is 1 % off."""
    field, measurements = rehearse(loops, "binding", STEPS)
    controller, upcoming = field.controller(), there_and_back(measurements)
    agents = controller._stepper.agents
    osqp = OsqpCoordinator(controller.settings, loops)

    def pose():
        controller.step(next(upcoming), T_REF)
        agents.price = 0.99 * agents.price
        agents.solve_locally(1)

    solve = agents.coordinate_natively if coordinator == "native" else lambda: osqp(agents)
    benchmark.pedantic(solve, setup=pose, rounds=ROUNDS // 4, warmup_rounds=2)
    assert agents.price.max() > 0


def test_clustering(benchmark, loops):
    field, measurements = rehearse(loops, "spare", STEPS)
    controller = field.controller(max_clusters=5, recluster_every=PERIOD)
    partition, upcoming = Partition(controller.plant, controller.settings), cycle(measurements)
    benchmark(lambda: partition.renew(next(upcoming)))
    assert 1 <= partition.labels.max() < 5


@each_coordinator
@pytest.mark.parametrize("regime", REGIMES)
def test_step(benchmark, loops, regime, coordinator):
    field, measurements = rehearse(loops, regime, STEPS)
    controller, upcoming = field.controller(coordinator), there_and_back(measurements)
    controller.step(next(upcoming), T_REF)
    assert benchmark(lambda: controller.step(next(upcoming), T_REF)).status == "converged"


@pytest.mark.parametrize("field", recommended.FIELDS)
def test_recommended_steps(benchmark, field):
    def take(steps):
        return [step() for step in steps][-1]

    def fresh():
        return (recommended.replay(field, 48, STEPS)[1],), {}

    assert benchmark.pedantic(take, setup=fresh, rounds=10).iterations > 0


def test_tube_prediction(benchmark):
    controller, steps = recommended.replay("collectors", 48, STEPS)
    steps[0]()
    before = recommended.predictions(controller)
    benchmark(controller._stepper.agents.solve_locally, 0)
    assert recommended.predictions(controller) > before


@each_coordinator
def test_day(benchmark, coordinator):
    day = Scenario.cloudy_day(tc.Plant.acurex(10))
    summary = benchmark.pedantic(
        simulate, (day, tc.Settings.paper(coordinator=coordinator)), rounds=3
    )
    assert summary.statuses == {"converged": summary.steps}
