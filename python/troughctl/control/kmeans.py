"""Warm-started K-means, with the number of clusters chosen by the Calinski-Harabasz index."""

from collections.abc import Hashable, Sequence
from math import inf

import numpy as np

from troughctl._checks import Floats, Labels
from troughctl.control import lloyd

_k_means = lloyd.quickest()
# Splitting past the limit and merging back frees a partition that the clouds have left behind.
_SPARE_CLUSTERS = 3
# K-means expands its squares, and so cannot tell apart points much closer than this share of all.
_RESOLUTION = 1e-6


def best_clusters(features: Floats, most: int, previous: Labels) -> Labels:
    """Labels from 0, with no gaps, for at most `most` clusters.

    Nothing is random: K-means starts from `previous`, and each count from the one above it.
    """
    features = _snapped(features)
    places = list(zip(*features.T.tolist(), strict=True))
    # The index is undefined once no cluster has any spread, and that partition loses nothing.
    if len(set(places)) <= most:
        return _in_order_of_appearance(places)
    spread = len(features) * float(features.var(axis=0).sum())
    labels = _split(features, _centres(features, previous)[0], most + _SPARE_CLUSTERS)
    centres, sizes = _centres(features, labels)
    best, best_index = previous, -inf
    for count in range(min(most, len(centres)), 1, -1):
        while len(centres) > count:
            centres, sizes = _merge_closest(centres, sizes)
        labels, inertia = _k_means(features, centres)
        centres, sizes = _centres(features, labels)
        index = calinski_harabasz(spread, inertia, len(features), len(centres))
        if index >= best_index:
            best, best_index = labels, index
    return _in_order_of_appearance(best.tolist())


def calinski_harabasz(spread: float, inertia: float, points: int, clusters: int) -> float:
    """From the sums of squares about the overall mean, and about the clusters' own means."""
    if clusters < 2:
        return 0.0
    if inertia == 0:
        return inf
    return (spread - inertia) * (points - clusters) / (inertia * (clusters - 1))


def _snapped(features: Floats) -> Floats:
    """Centred, in whole units of the resolution, so that rounding does not set loops apart."""
    centred = features - features.mean(axis=0)
    snapped: Floats = np.rint(centred / (np.abs(centred).max() or 1.0) / _RESOLUTION)
    return snapped


def _centres(features: Floats, labels: Labels) -> tuple[Floats, Floats]:
    """The mean and the size of each cluster that has members."""
    sizes = np.bincount(labels).astype(np.float64)
    sums = np.array([np.bincount(labels, column) for column in features.T]).T
    if np.count_nonzero(sizes) == len(sizes):
        return sums / sizes[:, None], sizes
    used = sizes > 0
    return sums[used] / sizes[used, None], sizes[used]


def _squared_distances(points: Floats, centres: Floats) -> Floats:
    """(centres, points)."""
    distances: Floats = np.square(centres.T[:, :, None] - points.T.copy()[:, None]).sum(axis=0)
    return distances


def _split(features: Floats, centres: Floats, count: int) -> Labels:
    """Each point's nearest centre, once the worst-served points have made them up to `count`."""
    distances = _squared_distances(features, centres)
    labels: Labels = distances.argmin(axis=0).astype(np.int32)
    nearest = distances.min(axis=0)
    missing = count - np.count_nonzero(np.bincount(labels))
    for label in range(len(centres), len(centres) + missing):
        to_new = _squared_distances(features, features[nearest.argmax(), None])[0]
        labels[to_new < nearest] = label
        np.minimum(nearest, to_new, out=nearest)
    return labels


def _merge_closest(centres: Floats, sizes: Floats) -> tuple[Floats, Floats]:
    """Join the two clusters that add the least inertia (Ward's rule)."""
    inverse = 1 / sizes
    added = _squared_distances(centres, centres) / (inverse[:, None] + inverse)
    added.flat[:: len(sizes) + 1] = inf
    kept, lost = divmod(int(added.argmin()), len(sizes))
    centres, sizes = centres.copy(), sizes.copy()
    sizes[kept] += sizes[lost]
    centres[kept] += (centres[lost] - centres[kept]) * sizes[lost] / sizes[kept]
    others = np.arange(len(sizes)) != lost
    return centres[others], sizes[others]


def _in_order_of_appearance(groups: Sequence[Hashable]) -> Labels:
    numbers = {group: number for number, group in enumerate(dict.fromkeys(groups))}
    return np.array([numbers[group] for group in groups], np.int32)
