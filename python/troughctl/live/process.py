"""What a long-running process needs: a log, a clock and a way to stop."""

import asyncio
import json
import signal
import time
from contextlib import suppress
from datetime import UTC, datetime


def log(event: str, **fields: object) -> None:
    """One line of JSON on standard output."""
    at = datetime.now(UTC).isoformat(timespec="milliseconds")
    print(json.dumps({"version": 1, "at": at, "event": event, **fields}), flush=True)


class Clock:
    """The monotonic clock, set by the calendar once, so that a reboot does not restart it."""

    def __init__(self, speed: float) -> None:
        self._offset, self._speed = time.time() - time.monotonic(), speed

    def now(self) -> float:
        """In the plant's seconds."""
        return (time.monotonic() + self._offset) * self._speed


class Stop:
    """Notes SIGTERM and SIGINT, so that the work in hand is finished first."""

    def __init__(self) -> None:
        self._event = asyncio.Event()
        loop = asyncio.get_running_loop()
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: loop.call_soon_threadsafe(self._event.set))

    async def comes_by(self, moment: float) -> bool:
        """Wait until `moment` on the monotonic clock, or until asked to stop."""
        with suppress(TimeoutError):
            await asyncio.wait_for(self._event.wait(), max(moment - time.monotonic(), 1e-3))
        return self._event.is_set()
