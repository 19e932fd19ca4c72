"""When the status page is rewritten."""

from datetime import UTC, datetime
from math import ceil
from pathlib import Path

from troughctl.live.history.numbers import step_of
from troughctl.live.moment import Moment
from troughctl.live.status.freshness import watchman
from troughctl.live.status.recent import Recent
from troughctl.live.status.sections import HEAD, banner, sections
from troughctl.plant import Plant
from troughctl.report import markup
from troughctl.study.history.step import Step

_FEW_STEPS = 3
_USUAL_REST, _LEAST_REST = 2.0, 1.0  # s of wall time between two writes, without and with news


class StatusPage:
    """Keeps the file at `path` up to date. `interval` is the wall time between steps, s."""

    def __init__(self, path: Path, plant: Plant, name: str, interval: float) -> None:
        self._path, self._plant, self._name, self._interval = path, plant, name, interval
        self._usual_steps = max(_FEW_STEPS, ceil(_USUAL_REST / interval))
        self._least_steps = ceil(_LEAST_REST / interval)
        self._recent = Recent()
        self._last: tuple[Moment, Step] | None = None
        self._shown: object = None
        """The news on the page. None while it shows no current step."""
        self._unshown_steps = 0
        self._problem: str | None = None

    def add(self, moment: Moment) -> str | None:
        """Why the page could not be written, for as long as that lasts."""
        step = step_of(moment, self._plant)
        step.blank_impossible()
        self._last = moment, step
        self._recent.add(step)
        self._unshown_steps += 1
        news = step.mode, step.writing, step.alarms
        due = self._usual_steps if news == self._shown else self._least_steps
        if self._shown is None or self._unshown_steps >= due:
            self._shown = news
            self._write(None)
        return self._problem

    def announce(self, text: str) -> str | None:
        """Show a banner until the next step. Returns why the page could not be written."""
        self._shown = None
        self._write(text)
        return self._problem

    def _write(self, notice: str | None) -> None:
        now, self._unshown_steps, self._problem = datetime.now(UTC), 0, None
        body = [watchman(now.timestamp(), self._usual_steps * self._interval)]
        if notice is not None:
            body.append(banner(notice))
        when = "No step yet"
        if self._last:
            moment, step = self._last
            when = f"Last step {step.at:%Y-%m-%d %H:%M:%S} UTC"
            body.append("<main>" if notice is None else '<main class="past">')
            body += [*sections(self._plant, moment, step, self._recent), "</main>"]
        subtitle = f"{when}; page written {now:%Y-%m-%d %H:%M:%S} UTC"
        try:
            markup.write(self._path, self._name, subtitle, body, HEAD)
        except (OSError, ValueError) as error:
            self._problem = f"{self._path}: {getattr(error, 'strerror', None) or error}"
