import numpy as np
import pytest
from sklearn.cluster import KMeans
from sklearn.metrics import calinski_harabasz_score

import troughctl as tc
from troughctl.control import lloyd
from troughctl.control.kmeans import best_clusters, calinski_harabasz

THREE_SKIES = np.array([900, 300, 902, 600, 302, 601, 901, 301, 602.0])


def labels_over_time(skies, t_out=250.0, **settings):
    loops = len(skies[0])
    controller = tc.Controller(
        tc.Plant.acurex(loops), tc.Settings.paper(coordinator="native", **settings)
    )
    readings = {"t_out": np.full(loops, t_out), "t_in": 170.0, "t_ambient": 25.0}
    return [
        controller.step(tc.Measurement(time=30.0 * k, dni=dni, **readings), 250.0).labels.tolist()
        for k, dni in enumerate(skies)
    ]


def test_the_index_finds_the_groups_that_are_there():
    assert labels_over_time([THREE_SKIES], max_clusters=4) == [[0, 1, 0, 2, 1, 2, 0, 1, 2]]


def test_clusters_are_renewed_on_their_own_period():
    skies = [THREE_SKIES] + [np.sort(THREE_SKIES)] * 3
    labels = labels_over_time(skies, max_clusters=3, recluster_every=90.0)
    assert labels[0] == labels[1] == labels[2]
    assert labels[3] == [0, 0, 0, 1, 1, 1, 2, 2, 2]


@pytest.mark.parametrize(
    ("dni", "expected"), [([800] * 4, [0] * 4), ([800, 100, 100, 800], [0, 1, 1, 0])]
)
def test_identical_loops_share_a_cluster(dni, expected):
    assert labels_over_time([dni], max_clusters=3) == [expected]


def test_clustering_repeats_exactly():
    skies = np.random.default_rng(0).uniform(100, 900, (12, 40))
    first, second = (labels_over_time(skies, max_clusters=6, recluster_every=30.0) for _ in "ab")
    assert first == second
    assert all(sorted(set(labels)) == list(range(max(labels) + 1)) for labels in first)


@pytest.mark.parametrize("seed", range(5))
def test_the_partition_scores_near_the_best_possible(seed):
    dni = np.sort(np.random.default_rng(seed).uniform(100, 900, 14))
    cuts = [(a, b) for a in range(1, 14) for b in range(a + 1, 15)]
    best = max(
        calinski_harabasz_score(dni[:, None], np.digitize(np.arange(14), cut)) for cut in cuts
    )
    (labels,) = labels_over_time([dni], max_clusters=3)
    assert calinski_harabasz_score(dni[:, None], labels) >= 0.7 * best


def test_a_fixed_partition_is_kept():
    assert labels_over_time([THREE_SKIES[:4]] * 9, partition=[7, 2, 7, 2])[-1] == [1, 0, 1, 0]


@pytest.mark.parametrize("clusters", [2, 5, 9])
def test_the_index_is_scikit_learns(clusters):
    features = np.random.default_rng(clusters).normal([1e5, 200], [2e4, 5], (60, 2))
    fit = KMeans(clusters, tol=0, random_state=0).fit(features)
    index = calinski_harabasz(60 * features.var(axis=0).sum(), fit.inertia_, 60, clusters)
    assert index == pytest.approx(calinski_harabasz_score(features, fit.labels_), rel=1e-9)


def test_a_stale_start_does_as_well_as_a_cold_one():
    rng, labels, ratios = np.random.default_rng(0), np.zeros(30, dtype=np.int32), []
    for _ in range(20):
        features = rng.normal([1e5, 200], [2e4, 5], (30, 2))
        labels = best_clusters(features, 5, labels)
        cold = (KMeans(count, random_state=0).fit_predict(features) for count in range(2, 6))
        best_cold = max(calinski_harabasz_score(features, each) for each in cold)
        ratios.append(calinski_harabasz_score(features, labels) / best_cold)
    assert np.mean(ratios) >= 0.98


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("scatter", [1e-10, 1e-3, 1e4])
def test_any_start_gives_a_valid_partition(scatter):
    rng = np.random.default_rng(1)
    for _ in range(30):
        loops, most = rng.integers(2, 15), rng.integers(2, 9)
        features = 1e5 + scatter * rng.integers(0, 4, (loops, 2))
        labels = best_clusters(features, most, rng.integers(0, most, loops, dtype=np.int32))
        assert set(labels) == set(range(labels.max() + 1))
        assert labels.max() < most


@pytest.mark.filterwarnings("error")
def test_loops_that_differ_by_rounding_share_a_cluster():
    features = np.array([[1e5, 210], [5e4, 200.0]]).repeat(6, axis=0)
    features[:, 1] += 1e-9 * np.arange(12)
    assert best_clusters(features, 8, np.zeros(12, dtype=np.int32)).tolist() == [0] * 6 + [1] * 6


@pytest.mark.parametrize("loops", [10, 600])
def test_scikit_learns_iteration_gives_its_estimators_answer(loops):
    points = np.random.default_rng(loops).normal([1e5, 200], [2e4, 5], (loops, 2))
    quick, public = (fit(points, points[:5]) for fit in (lloyd.quickest(), lloyd.by_estimator))
    assert (quick[0].tolist(), quick[1]) == (public[0].tolist(), public[1])


def test_the_estimator_serves_if_scikit_learn_moves_its_iteration(monkeypatch):
    monkeypatch.delattr("sklearn.cluster._kmeans._kmeans_single_lloyd")
    assert lloyd.quickest() is lloyd.by_estimator
