"""Runs the agents on several threads of this process."""

from concurrent.futures import ThreadPoolExecutor, wait
from itertools import pairwise

from troughctl._core import Agents


class Threads:
    """Called by the core whenever the agents have a request to answer."""

    def __init__(self, count: int, heavy: bool) -> None:
        # Waking a thread takes as long as many chunks of the paper's problem, or one of a tube's.
        self._least_chunks = 2 if heavy else 64
        self._count = count
        self._pool = ThreadPoolExecutor(count - 1, thread_name_prefix="troughctl")

    def __call__(self, agents: Agents) -> bool:
        if agents.task == "collect":
            return True
        chunks = agents.chunks
        parts = max(1, min(self._count, chunks // self._least_chunks))
        own, *others = pairwise(chunks * part // parts for part in range(parts + 1))
        running = [self._pool.submit(agents.work, *span) for span in others]
        try:
            agents.work(*own)
        finally:
            wait(running)
        return True
