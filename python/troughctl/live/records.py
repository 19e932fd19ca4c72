"""What the service keeps on disk: its state, its history and its status page."""

from troughctl.control.controller import Controller
from troughctl.live import memory
from troughctl.live.config import Config
from troughctl.live.history import History
from troughctl.live.moment import Moment
from troughctl.live.process import log
from troughctl.live.status import StatusPage


class Records:
    """No failure here stops control. Each becomes an alarm."""

    def __init__(self, config: Config, controller: object) -> None:
        self._config, plant = config, config.plant
        self._controller = controller if isinstance(controller, Controller) else None
        self._history = self._page = None
        if config.history:
            period, limit = config.contender.settings.period, config.history_limit
            self._history = History(config.history, plant, config.tables, period, limit)
        if config.status_page:
            name = config.tables["name"]
            self._page = StatusPage(config.status_page, plant, name, config.interval)
        self._failures: list[str] = []
        self._told: list[str] = []

    def resume(self) -> bool:
        """Whether the controller carries on from a saved state."""
        return self._controller is not None and memory.resume(self._controller, self._config.state)

    def keep(self, moment: Moment) -> str | None:
        """Returns why the state was not saved."""
        unsaved = self._controller and memory.remember(self._controller, self._config.state)
        causes = {
            "state": unsaved,
            "history": self._history and self._history.add(moment),
            "status page": self._page and self._page.add(moment),
        }
        self._failures = [f"{what}: {why}" for what, why in causes.items() if why]
        return unsaved or None

    def announce(self, text: str) -> None:
        if self._page:
            self._page.announce(text)

    def expiries(self) -> list[str]:
        """Of certificates. Each is logged when its wording changes, which is daily."""
        lines = self._config.endpoint.expiries()
        for line in lines:
            if line not in self._told:
                log("warning", reason=line)
        self._told = lines
        return lines

    def alarms(self) -> list[str]:
        return self._failures + self.expiries()
