"""Finds a peer's fastest form, on the very sequence that it is then timed on."""

from dataclasses import replace

from bench.timing import WARM_UP, measure

TOLERANCES = [10.0**-digits for digits in range(2, 11)]


def _loosest(form, sequence):
    """(timing, form, tolerance) at the loosest tolerance whose answers agree, or None."""
    few = WARM_UP + 1
    opening = replace(
        sequence, measurements=sequence.measurements[:few], costs=sequence.costs[:few]
    )
    for tolerance in TOLERANCES:
        # Most tolerances fail on the opening steps, which saves running the rest.
        if measure(form.build(sequence.field, tolerance), opening).agrees:
            timing = measure(form.build(sequence.field, tolerance), sequence)
            if timing.agrees:
                return timing, form, tolerance
    return None


def fastest(forms, sequence):
    """(form, tolerance). A peer that never agrees gets its tightest, and shows as a miss."""
    passed = [trial for form in forms if (trial := _loosest(form, sequence))]
    if not passed:
        return forms[0], TOLERANCES[-1]
    return min(passed, key=lambda trial: trial[0].median_ms)[1:]
