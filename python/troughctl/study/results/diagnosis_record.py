"""A `Diagnosis` as `summary.json` holds it: parts count from 1, and what is None is left out."""

from dataclasses import asdict
from typing import Any

from troughctl import _toml
from troughctl.simulation.failures import PLACES
from troughctl.study.results.diagnosis import Diagnosis, Finding, Spell

_SCHEMA = {
    "failures": [_toml.schema_of(Finding)],
    "spells": [_toml.schema_of(Spell)],
    "spells_left_out": int,
}


def to_record(diagnosis: Diagnosis) -> dict[str, Any]:
    record: dict[str, Any] = _toml.plain(asdict(diagnosis))
    for rows in ("failures", "spells"):
        record[rows] = [_renumbered(row, 1) for row in record[rows]]
    return record


def from_record(holder: _toml.Table) -> Diagnosis:
    """From a table whose only key is `diagnosis`."""
    _toml.check(holder, {"diagnosis": _SCHEMA})
    record = holder.table("diagnosis").values
    return Diagnosis(
        failures=tuple(
            Finding(**_renumbered(row, -1) | {"named_as": tuple(row["named_as"])})
            for row in record.get("failures", ())
        ),
        spells=tuple(Spell(**_renumbered(row, -1)) for row in record.get("spells", ())),
        spells_left_out=record.get("spells_left_out", 0),
    )


def _renumbered(row: dict[str, Any], by: int) -> dict[str, Any]:
    return row | {key: row[key] + by for key in (*PLACES, "part") if key in row}
