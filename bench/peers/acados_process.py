"""Runs acados in a process of its own, since CasADi's fatrop loads another BLASFEO."""

from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from multiprocessing import get_context

from bench.peers import acados_peer, tuning

MOST_CALLS = 3


def _tune(sequence):
    for calls in range(1, MOST_CALLS + 1):
        forms = acados_peer.candidates(sequence.field.loops, calls)
        form, tolerance = tuning.fastest(
            forms, sequence, rounds=8 if sequence.field.loops <= 30 else 2
        )
        if tuning.trial(form, tolerance, sequence).agrees:
            break
    return form, tolerance


def _entrant(pool, sequence):
    form, tolerance = pool.submit(_tune, sequence).result()
    return form, tolerance, lambda *trial: pool.submit(tuning.trial, *trial).result()


@contextmanager
def acados():
    """A function from a sequence to (fastest form, its tolerance, a stand-in for `tuning.trial`).

    The caller waits for each answer, so the two processes never run at once.
    """
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        yield partial(_entrant, pool)
