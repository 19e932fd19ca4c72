"""A run's failures and alarms in words, for the terminal and the page alike."""

from datetime import timedelta

from troughctl.faults import in_words, place, where
from troughctl.simulation.failures import KINDS
from troughctl.study.results.diagnosis import Finding
from troughctl.study.results.result import Result

FAILURE_HEADINGS = ("Failure", "Where", "Began", "Found after", "Named as")
ALARM_HEADINGS = ("Alarm", "Where", "From", "Until")
_MOST_ALARM_LINES = 10


def failure_rows(result: Result) -> list[tuple[str, ...]]:
    """Under `FAILURE_HEADINGS`, numbered as on the plots."""
    return [
        (
            f"{number}. {finding.kind.replace('_', ' ')}",
            _where_failed(finding),
            "never" if finding.began is None else _when(result, finding.began),
            _found_after(finding) or _why_not_found(finding),
            ", ".join(map(in_words, finding.named_as)) or "–",
        )
        for number, finding in enumerate(result.diagnosis.failures, 1)
    ]


def alarm_rows(result: Result) -> list[tuple[str, ...]]:
    """Under `ALARM_HEADINGS`: the faults that match no failure."""
    return [
        (
            in_words(f"{spell.signal} {spell.reason}"),
            where(spell.signal, spell.loop, spell.part),
            _when(result, spell.start),
            "the end" if spell.end is None else _when(result, spell.end),
        )
        for spell in result.diagnosis.alarms
    ]


def left_out(result: Result, shown: int) -> list[str]:
    """What a list of the first `shown` alarms does not hold."""
    more, unkept = len(result.diagnosis.alarms) - shown, result.diagnosis.spells_left_out
    return [f"and {more:,} more alarms in summary.json"] * (more > 0) + [
        f"{unkept:,} later spells of faults were not kept"
    ] * (unkept > 0)


def lines(result: Result) -> list[str]:
    """One for each failure, and for the first few alarms that match none."""
    said = []
    for finding, row in zip(result.diagnosis.failures, failure_rows(result), strict=True):
        name, at, began, after, names = row
        outcome = after if finding.found is None else f"found after {after} as {names}"
        story = "no step fell within it" if finding.began is None else f"began {began}, {outcome}"
        said.append(f"Failure {name} ({at}): {story}")
    said += [
        f"Alarm that matches no failure: {name} ({at}), from {start} until {end}"
        for name, at, start, end in alarm_rows(result)[:_MOST_ALARM_LINES]
    ]
    return said + left_out(result, _MOST_ALARM_LINES)


def _where_failed(finding: Finding) -> str:
    at_outlet = _equipment(finding) == "thermometer" and finding.collector is None
    at = place(loop=finding.loop, collector=finding.collector, pyrheliometer=finding.pyrheliometer)
    return at + ", outlet" * at_outlet


def _equipment(finding: Finding) -> str | None:
    return KINDS[finding.kind].equipment if finding.kind in KINDS else None


def _why_not_found(finding: Finding) -> str:
    is_delay = _equipment(finding) in ("readings", "commands")
    return "not looked for" if is_delay else "not found"


def _found_after(finding: Finding) -> str | None:
    if finding.found is None or finding.began is None:
        return None
    seconds = finding.found - finding.began
    return f"{seconds:g} s" if seconds < 120 else f"{seconds / 60:,.1f} min"


def _when(result: Result, seconds: float) -> str:
    """As the plots' axis has it."""
    if result.start is None:
        return f"{seconds / 3600:.2f} h"
    start = result.start.replace(tzinfo=None)
    time = start + timedelta(seconds=seconds)
    return f"{time:%H:%M:%S}" if time.date() == start.date() else f"{time:%Y-%m-%d %H:%M:%S}"
