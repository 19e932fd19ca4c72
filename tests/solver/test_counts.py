"""What decides speed and can be counted exactly. No test here reads a clock."""

import json
import re
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from bench import counts, recommended
from bench.field import REGIMES, T_REF
from bench.sequence import rehearse


@pytest.mark.parametrize("name", counts.RUNS)
def test_iterations_are_as_stored(name):
    stored = json.loads(counts.STORED.read_text())[name]
    assert counts.iterations(*counts.RUNS[name]) == stored, "if meant: python -m bench counts"


@pytest.mark.parametrize("field", recommended.FIELDS)
def test_predictions_are_as_stored(field):
    stored = json.loads(counts.STORED.read_text())[f"predictions-{field}"]
    assert counts.predictions(field) == stored, "if meant: python -m bench counts"


@pytest.mark.parametrize("regime", REGIMES)
def test_a_native_step_allocates_only_its_decision(regime):
    loops = 2000
    field, (*opening, last) = rehearse(loops, regime, 4)
    controller = field.controller()
    for measurement in opening:
        controller.step(measurement, T_REF)
    tracemalloc.start()
    try:
        decision = controller.step(last, T_REF)
        kept, peak = tracemalloc.get_traced_memory()
        traces = tracemalloc.take_snapshot().traces
    finally:
        tracemalloc.stop()
    assert not [trace for trace in traces if trace.domain == np.lib.tracemalloc_domain]
    assert sum(trace.size >= loops for trace in traces) == 1
    parts = "plan", "flow", "defocus", "efficiency", "price", "labels", "predicted"
    assert len(decision._arrays) == sum(getattr(decision, part).nbytes for part in parts)
    assert peak - kept < loops, "a temporary as large as the field"


def test_the_core_calls_no_allocator():
    # tracemalloc cannot see C's heap.
    allocator = re.compile(r"\b([mc]alloc|realloc|aligned_alloc|posix_memalign|mmap)\s*\(")
    sources = list((Path(__file__).parents[2] / "src").rglob("*.[chp]*"))
    assert sources
    assert not [path.name for path in sources if allocator.search(path.read_text("utf-8"))]
