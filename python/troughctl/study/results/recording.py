"""Run one controller of a study, and keep its `Result`."""

from collections.abc import Callable
from pathlib import Path

from troughctl import _toml
from troughctl.simulation.closed_loop import simulate
from troughctl.simulation.periods import count_steps
from troughctl.simulation.sample import Sample
from troughctl.study import Contender, Study
from troughctl.study.results.diagnosis import DiagnosisRecorder
from troughctl.study.results.problems import run_warnings
from troughctl.study.results.result import Limits, Result, StoredSeries, digest
from troughctl.study.results.timeseries import RowWriter, row_of
from troughctl.study.results.trace import TraceRecorder


def record_run(
    study: Study, contender: Contender, series: Path, on_step: Callable[[], object]
) -> Result:
    """Stream the steps to the file `series`, so that memory does not grow with the run."""
    scenario, settings, plant = study.scenario, contender.settings, study.scenario.plant
    steps, stored = count_steps(scenario, settings), study.storing.loops
    stride = study.storing.stride(steps, settings.period)
    recorder = TraceRecorder(plant.loops, steps, plant.t_min)
    faults = DiagnosisRecorder(scenario._failures(), plant)
    with series.open("w", encoding="utf-8", newline="") as file:
        writer = RowWriter(file, plant.loops, stored, stride)

        def observe(sample: Sample) -> None:
            writer.add(row := row_of(sample))
            recorder.add(row)
            faults.add(sample.time, sample.decision.faults)
            on_step()

        summary = simulate(
            scenario, settings, controller=contender.make(plant), observers=[observe]
        )
        writer.flush()
    trace = recorder.trace()
    return Result(
        name=scenario.name,
        label=contender.name,
        controller=contender.describe(plant),
        scenario=_toml.plain(study.tables | {"controller": contender.table()}),
        versions=study.versions,
        summary=summary,
        notes=scenario.notes + study.storing_notes(contender),
        warnings=run_warnings(scenario, summary, trace),
        start=scenario.start,
        limits=Limits._of(plant),
        efficiency=plant.efficiency,
        trace=trace,
        diagnosis=faults.diagnosis(),
        _series=StoredSeries(
            series, digest(series), thinned=stride > 1 or len(stored) < plant.loops
        ),
    )
