"""Workers without a network, so that real messages can be counted quickly."""

from concurrent.futures import Future
from unittest.mock import patch

import troughctl as tc
from troughctl.coordination.remote import Group


class InProcessWorkers:
    def __init__(self, count, plant, settings):
        self._groups = [Group(plant, settings) for _ in range(count)]

    def muster(self):
        return [True] * len(self._groups)

    def send(self, place, message):
        future = Future()
        future.set_result(self._groups[place].answer(message))
        return future


def on_workers(controller, count):
    """A new controller like this one, with its agents in `count` groups."""
    with patch("troughctl.coordination.dask_workers.DaskWorkers", InProcessWorkers):
        return tc.Controller(controller.plant, controller.settings, client=count)
