"""The controllers of the paper's table."""

from collections.abc import Iterable
from dataclasses import replace

from troughctl.settings import Settings

_CLUSTERED = ((8, 90.0), (6, 90.0), (5, 90.0), (5, 150.0), (3, 300.0))


def paper_rows(base: Settings) -> dict[str, Settings]:
    """Seven named variations of `base`, from the finest partition to the coarsest."""
    base = replace(base, partition=None)
    return {
        "one agent per loop": replace(base, max_clusters=None),
        **{
            f"{clusters} clusters / {every:g} s": replace(
                base, max_clusters=clusters, recluster_every=every
            )
            for clusters, every in _CLUSTERED
        },
        "one cluster": replace(base, max_clusters=1),
    }


def are_paper_rows(names: Iterable[str]) -> bool:
    """By their names, which repeated results keep."""
    return list(names) == list(paper_rows(Settings()))
