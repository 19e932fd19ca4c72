"""One step of the service, as its history and its status page see it."""

from dataclasses import dataclass
from datetime import datetime

from troughctl.decision import Decision
from troughctl.measurement import Measurement


@dataclass(frozen=True, kw_only=True, eq=False)
class Moment:
    at: datetime
    """In UTC, on the plant's calendar, which in a rehearsal is the simulated one."""
    measurement: Measurement
    """NaN for each reading that was not trusted. Its flow and defocus are what the plant did since
    the last step: as metered, or else as last accepted from us, or else None."""
    decision: Decision
    writing: bool
    """Whether the plant took set points from this step. Otherwise the decision was advice."""
    step_time: float
    """Wall time from reading to writing, s."""
    alarms: tuple[str, ...]
    """Each in a line, the gravest first, with loops counted from 1."""
