"""Finds a peer's fastest form, on the very sequence that it is then timed on."""

from dataclasses import replace

from bench.timing import WARM_UP, measure

TOLERANCES = [10.0**-digits for digits in range(2, 11)]


def trial(form, tolerance, sequence):
    return measure(form.build(sequence.field, tolerance), sequence)


def _loosest(form, sequence):
    """(timing, form, tolerance) at the loosest tolerance whose answers agree, or None."""
    few = WARM_UP + 1
    opening = replace(
        sequence, measurements=sequence.measurements[:few], costs=sequence.costs[:few]
    )
    for tolerance in TOLERANCES:
        # Most tolerances fail on the opening steps, which saves running the rest.
        if trial(form, tolerance, opening).agrees:
            timing = trial(form, tolerance, sequence)
            if timing.agrees:
                return timing, form, tolerance
    return None


def fastest(forms, sequence, rounds=0):
    """(form, tolerance). A peer that never agrees gets its tightest, and shows as a miss.

    Forms that are close need further `rounds` to tell them apart.
    """
    passed = [found for form in forms if (found := _loosest(form, sequence))]
    passed += [(trial(*found[1:], sequence), *found[1:]) for found in passed * rounds]
    if not passed:
        return forms[0], TOLERANCES[-1]
    return min(passed, key=lambda found: found[0].median_ms)[1:]
