"""scikit-learn's K-means, from given centres and on one thread."""

from collections.abc import Callable
from functools import cache
from inspect import unwrap

import numpy as np
from sklearn import cluster, config_context
from threadpoolctl import ThreadpoolController

from troughctl._checks import Floats, Labels

Fit = Callable[[Floats, Floats], tuple[Labels, float]]
"""From points and centres to labels and their inertia."""
_threads = cache(ThreadpoolController)


def by_estimator(points: Floats, centres: Floats) -> tuple[Labels, float]:
    with (
        _threads().limit(limits=1),
        config_context(assume_finite=True, skip_parameter_validation=True),
    ):
        fit = cluster.KMeans(len(centres), init=centres, n_init=1, tol=0).fit(points)
    return fit.labels_, fit.inertia_


def by_iteration(points: Floats, centres: Floats) -> tuple[Labels, float]:
    """The same answer, from the private function that the estimator calls after all its checks."""
    mean = points.sum(axis=0) / len(points)
    labels, inertia, *_ = unwrap(cluster._kmeans._kmeans_single_lloyd)(
        np.subtract(points, mean, order="C"),
        np.ones(len(points)),
        np.subtract(centres, mean, order="C"),
        tol=0,
        n_threads=1,
    )
    return labels, inertia


def quickest() -> Fit:
    """The checks take most of the estimator's time, but any release may move what is private."""
    points = np.array([[0.0], [2.0], [7.0], [9.0]])
    try:
        labels, inertia = by_iteration(points, points[:2])
        works = labels.tolist() == [0, 0, 1, 1] and inertia == 4
    except (AttributeError, TypeError, ValueError):
        works = False
    return by_iteration if works else by_estimator
