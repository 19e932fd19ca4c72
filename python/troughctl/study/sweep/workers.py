"""Runs on a Dask cluster: one of our own on loopback, or a given scheduler's."""

import logging
import warnings
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from troughctl._extras import require
from troughctl.study.sweep.runs import Outcome, Run, perform
from troughctl.weather import WeatherError

_ANY_LOOPBACK_PORT = "127.0.0.1:0"
# A terminal sends Ctrl-C to the workers too, and each would print a traceback.
_IGNORE_INTERRUPTS = "import signal\nsignal.signal(signal.SIGINT, signal.SIG_IGN)"
_LOCAL = {
    # Dask would move a fatal run from worker to worker. `outcomes` tries it alone instead.
    "distributed.scheduler.allowed-failures": 0,
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
}


@contextmanager
def connect(scheduler: str | None, workers: int) -> Iterator[Any]:
    """A client of `scheduler`, or else of `workers` new processes. TLS is Dask's to configure."""
    distributed = require("distributed", "cluster")
    with ExitStack() as stack:
        target = scheduler
        if target is None:
            stack.enter_context(require("dask", "cluster").config.set(_LOCAL))
            cluster = distributed.LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host="127.0.0.1",
                # Dask serves HTTP even without a dashboard.
                dashboard_address=_ANY_LOOPBACK_PORT,
                worker_dashboard_address=_ANY_LOOPBACK_PORT,
                scheduler_kwargs={"dashboard": False},
                preload=[_IGNORE_INTERRUPTS],
                silence_logs=logging.CRITICAL,
            )
            target = stack.enter_context(cluster)
        try:
            client = distributed.Client(target)
        except (OSError, RuntimeError, TypeError, ValueError) as error:
            raise ValueError(f"cannot use the scheduler at {target}: {error}") from None
        yield stack.enter_context(client)


def threads(client: Any) -> int:
    """How many runs the workers can do at once."""
    with suppress(OSError):
        if client.status == "running":
            return int(sum(client.nthreads().values()))
    raise ConnectionError("lost the Dask scheduler")


def outcomes(client: Any, runs: Iterable[Run]) -> Iterator[tuple[Run, Outcome]]:
    """Each run as it ends. One whose worker died is tried again alone, as it may be blameless."""
    killed = require("distributed", "cluster").KilledWorker
    suspects = []
    for run, result in _results(client, runs):
        if isinstance(result, killed):
            suspects.append(run)
        else:
            yield run, _outcome(result)
    for suspect in suspects:
        for run, result in _results(client, [suspect]):
            died = {"error": "its worker died, also when it ran alone; is memory short?"}
            yield run, died if isinstance(result, killed) else _outcome(result)


def _outcome(result: Outcome | BaseException) -> Outcome:
    if not isinstance(result, BaseException):
        return result
    kind = "" if isinstance(result, ValueError) else f"{type(result).__name__}: "
    return {"error": f"{kind}{result}"}


def _results(client: Any, runs: Iterable[Run]) -> Iterator[tuple[Run, Outcome | BaseException]]:
    wait = require("distributed", "cluster").wait
    waiting = deque(runs)
    running: dict[Any, Run] = {}
    while waiting or running:
        # One run a thread: each carries its weather, and all of them might not fit in memory.
        room = max(threads(client), 1)
        while waiting and len(running) < room:
            run = waiting.popleft()
            try:
                arguments = run.arguments()
            except (OSError, WeatherError) as error:
                yield run, error
                continue
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                running[client.submit(perform, *arguments, pure=False)] = run
        if running:
            # Wake now and then, to use workers that have joined.
            with suppress(TimeoutError, CancelledError):
                wait(list(running), timeout=1, return_when="FIRST_COMPLETED")
        for future in [future for future in running if future.done()]:
            if future.cancelled():
                raise ConnectionError("lost the Dask scheduler, or it cancelled a run")
            run = running.pop(future)
            try:
                result = future.result()
            except Exception as error:
                result = error
            future.release()
            yield run, result
