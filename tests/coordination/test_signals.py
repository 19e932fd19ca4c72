"""SIGINT is the program's, though OSQP takes it while it solves."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Event

import osqp
import pytest
from harness import assert_optimal, controller_for, measurement_of
from reference import stored_cases
from rig import Rig

from troughctl.coordination import osqp_signals

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses OSQP's own symbols")


@pytest.fixture
def handle():
    usual = signal.getsignal(signal.SIGINT)
    yield lambda handler: signal.signal(signal.SIGINT, handler)
    signal.signal(signal.SIGINT, usual)


@pytest.fixture
def step_with_a_late_signal(monkeypatch):
    """It comes after the last iteration of a solve, so that no status tells of it."""
    library = osqp_signals.ctypes.PyDLL(osqp.ext_builtin.__file__)
    solve = osqp.ext_builtin.OSQPSolver.solve

    def solve_and_swallow(solver):
        monkeypatch.undo()
        result = solve(solver)
        library.osqp_start_interrupt_listener()
        signal.raise_signal(signal.SIGINT)
        library.osqp_end_interrupt_listener()
        return result

    def step():
        problem, optimum = stored_cases()["budget-10-1"]
        decision = controller_for(problem).step(measurement_of(problem), problem.t_ref)
        assert_optimal(problem, decision.plan, decision.status, optimum)

    monkeypatch.setattr(osqp.ext_builtin.OSQPSolver, "solve", solve_and_swallow)
    return step


def test_a_handler_gets_a_swallowed_signal_once(handle, step_with_a_late_signal):
    got = []
    handle(lambda number, _: got.append(number))
    step_with_a_late_signal()
    assert got == [signal.SIGINT]


def test_an_ignored_signal_stays_ignored(handle, step_with_a_late_signal):
    handle(signal.SIG_IGN)
    step_with_a_late_signal()


@pytest.mark.parametrize("kind", [KeyboardInterrupt, LookupError])
def test_what_a_handler_raises_leaves_the_step(handle, step_with_a_late_signal, kind):
    def stop(*_):
        raise kind

    handle(signal.default_int_handler if kind is KeyboardInterrupt else stop)
    with pytest.raises(kind):
        step_with_a_late_signal()


SIGNALS = 200
# Each signal waits for the answer to the last, since two that come together count as one.
SENDER = f"""
import os, random, signal, sys, time
for _ in range({SIGNALS}):
    time.sleep(random.uniform(0, 0.004))
    os.kill(os.getppid(), signal.SIGINT)
    if not sys.stdin.read(1):
        break
"""


def take_signals(threads):
    got, done = [], Event()

    def answer(*_):
        got.append(time.monotonic())
        os.write(sender.stdin.fileno(), b".")
        if len(got) == SIGNALS:
            done.set()

    def control():
        rig, began = Rig(tube=False, loops=200, coordinator="osqp"), time.monotonic()
        while not done.is_set() and time.monotonic() < max([began, *got]) + 20:
            assert rig.run(1)[0].status == "converged"

    signal.signal(signal.SIGINT, answer)
    with subprocess.Popen([sys.executable, "-c", SENDER], stdin=subprocess.PIPE) as sender:
        if threads:
            with ThreadPoolExecutor(threads) as pool:
                for future in [pool.submit(control) for _ in range(threads)]:
                    while not future.done():
                        time.sleep(0.002)
                    future.result()
        else:
            control()
    assert len(got) == SIGNALS


@pytest.mark.parametrize("threads", [0, 2])
def test_every_signal_from_outside_reaches_the_handler(threads):
    paths = [str(folder) for folder in Path(__file__).parents[:2]]
    script = f"import sys; sys.path += {paths}; import test_signals as t; t.take_signals({threads})"
    subprocess.run([sys.executable, "-c", script], check=True, timeout=120)
