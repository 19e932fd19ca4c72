"""Groups of agents on a Dask client's workers, one group to a worker."""

import logging
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from threading import Event, Thread
from time import monotonic
from typing import Any, TypeVar

from troughctl import _core
from troughctl.coordination.remote import Group, Message, Reply
from troughctl.plant import Plant
from troughctl.settings import Settings

_LOG = logging.getLogger("troughctl")
_SET_UP_TIME = 60.0
_ROLL_CALL_EVERY = 1.0
# Solves after which a worker that has left, with none in its stead, is no longer waited for.
_PATIENCE = 10

_T = TypeVar("_T")


def _in_background(function: Callable[..., _T], *arguments: object) -> Future[_T]:
    """Dask's calls can block for as long as a worker stalls, and must not hold up even an exit."""
    future: Future[_T] = Future()

    def run() -> None:
        try:
            future.set_result(function(*arguments))
        except BaseException as error:
            future.set_exception(error)

    Thread(target=run, name="troughctl", daemon=True).start()
    return future


def _new_group(plant: Plant, settings: Settings, version: str) -> Group:
    if version != _core.version():
        raise ValueError(f"it has troughctl {_core.version()}, and the controller has {version}")
    return Group(plant, settings)


class _Place:
    """One worker. It is ready whenever the last thing asked of it is done, and went well."""

    def __init__(self, client: Any, address: str, plant: Plant, settings: Settings) -> None:
        self._client, self.address = client, address
        self._group: Any = None
        self.absences = 0
        self.latest: Future[Any] = _in_background(self._set_up, plant, settings)

    @property
    def ready(self) -> bool:
        return self.latest.done() and not self.failed and not self.absences

    @property
    def failed(self) -> bool:
        return self.latest.done() and self.latest.exception() is not None

    def send(self, message: Message) -> Future[Reply]:
        self.latest = _in_background(self._call, Group.answer, self._group, message)
        return self.latest

    def _set_up(self, plant: Plant, settings: Settings) -> None:
        self._group = self._submit(_new_group, plant, settings, _core.version())
        self._call(id, self._group)

    def _submit(self, function: Callable[..., object], *arguments: object) -> Any:
        return self._client.submit(function, *arguments, workers=[self.address], pure=False)

    def _call(self, function: Callable[..., object], *arguments: object) -> Any:
        task, ended = self._submit(function, *arguments), Event()
        # A short time-out on the result would cancel its transfer, which can spoil the client.
        task.add_done_callback(lambda _: ended.set())
        while not ended.wait(0.25):
            # Dask would wait for good for that very worker to come back.
            if self.address not in _addresses(self._client):
                raise ConnectionError(f"worker {self.address} has gone")
        return task.result(timeout=_SET_UP_TIME)


def _addresses(client: Any) -> list[str]:
    return sorted(client.nthreads())


class DaskWorkers:
    """Keeps a group on every worker, as workers come and go."""

    def __init__(self, client: Any, plant: Plant, settings: Settings) -> None:
        if not hasattr(client, "nthreads"):
            raise ValueError(f"client must be a Dask Client, not {type(client).__name__}")
        self._client = client
        self._new_place = partial(_Place, client, plant=plant, settings=settings)
        self._places = [self._new_place(address) for address in _addresses(client)]
        if not self._places:
            raise ValueError("client has no workers: start them first, or use wait_for_workers")
        for place in self._places:
            if error := place.latest.exception(_SET_UP_TIME):
                raise ValueError(f"client's worker {place.address} cannot run agents: {error}")
        self._joining: list[_Place] = []
        self._roll_call = _in_background(_addresses, client)
        self._called_at = monotonic()

    def muster(self) -> list[bool]:
        all_well = all(place.ready for place in self._places)
        if self._roll_call.done() and (
            not all_well or monotonic() > self._called_at + _ROLL_CALL_EVERY
        ):
            if not self._roll_call.exception():
                self._take_roll(self._roll_call.result())
            self._roll_call = _in_background(_addresses, self._client)
            self._called_at = monotonic()
        return [place.ready for place in self._places]

    def send(self, place: int, message: Message) -> Future[Reply]:
        return self._places[place].send(message)

    def _take_roll(self, present: list[str]) -> None:
        """A worker takes agents only once it has answered, and first those of one that has left."""
        for place in self._places:
            place.absences = (
                0 if place.address in present and not place.failed else place.absences + 1
            )
            if place.absences == 1:
                _LOG.warning("Dask worker %s has failed or left", place.address)
        self._joining = [p for p in self._joining if p.address in present and not p.failed]
        taken = {place.address for place in self._places + self._joining if not place.absences}
        self._joining += [self._new_place(address) for address in present if address not in taken]
        for newcomer in [place for place in self._joining if place.ready]:
            self._joining.remove(newcomer)
            vacant = [index for index, place in enumerate(self._places) if place.absences]
            if vacant:
                self._places[vacant[0]] = newcomer
            else:
                self._places.append(newcomer)
        self._places = [p for p in self._places if p.absences <= _PATIENCE] or self._places
