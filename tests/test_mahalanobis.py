import itertools

import numpy as np
import pyarrow.parquet as pq
import pytest

from tests import corpora, slow
from wordclust_spark.cluster.fitting import fit
from wordclust_spark.cluster.mahalanobis import robust
from wordclust_spark.cluster.mahalanobis.vectors import word_vectors
from wordclust_spark.cluster.problem import Problem
from wordclust_spark.cluster.settings import ClusterSettings
from wordclust_spark.engine.local import LocalEngine
from wordclust_spark.store.counts import open_counts

LINES, WEIGHTS = corpora.random_lines(4, words=20, lines=300), {1: 0.6, 2: 0.4}


def slow_vectors(counts, both):
    """Eqs. 15 and 33, dense."""
    names, sizes = corpora.symbols(counts), np.maximum(counts.vocabulary.counts, 1)
    halves = np.zeros((2, len(names), len(names)))
    for distance, weight in WEIGHTS.items():
        pairs, discount = slow.pairs(LINES, distance, names), counts.facts(distance)["discount"]
        table = np.array([[pairs[a, b] for b in names] for a in names])
        for half, seen in zip(halves, (table, table.T), strict=True):
            freed = discount * (seen > 0).sum(1, keepdims=True) * sizes / sizes.sum()
            half += (
                weight
                * (np.maximum(seen - discount, 0) + freed)
                / seen.sum(1, keepdims=True).clip(1)
            )
    return np.hstack(halves[: 1 + both])[2:]


def equation_24(vectors, counts, members):
    own, sizes = vectors[members], counts[members]
    variance = (sizes[:, None] ** 2 * own / sizes[:, None]).sum(axis=0) / sizes.sum() ** 2
    return ((own - own.mean(axis=0)) ** 2 / variance).sum()


@pytest.mark.parametrize(
    "options", [{}, {"criterion": "increase"}, {"exhaustive": True}, {"context": "both"}]
)
def test_merges_equal_equation_24_computed_directly(tmp_path, options):
    counts = corpora.counted(tmp_path, LINES, distances="1-2")
    settings = ClusterSettings(method="mahalanobis", full_tree=True, **options)
    found = fit(Problem(LocalEngine(), counts, settings, 5, WEIGHTS))
    vectors, sizes = slow_vectors(counts, "context" in options), counts.vocabulary.counts[2:]

    def merge_cheapest(classes):
        def cost(pair):
            own = sum(equation_24(vectors, sizes, members) for members in pair)
            return equation_24(vectors, sizes, pair[0] + pair[1]) - own * ("criterion" in options)

        pair = min(itertools.combinations(classes, 2), key=cost)
        return [members for members in classes if members not in pair] + [pair[0] + pair[1]]

    classes = []
    for word in range(len(sizes)):
        classes.append([word])
        if len(classes) > 5 and not settings.exhaustive:
            classes = merge_cheapest(classes)
    while len(classes) > 5:
        classes = merge_cheapest(classes)
    assert found.score == pytest.approx(
        sum(equation_24(vectors, sizes, c) for c in classes), rel=1e-4
    )
    labels = found.classes.copy()
    for kept, absorbed in found.merges:
        assert slow.partition(dict(enumerate(labels))) == set(map(frozenset, classes))
        labels[labels == absorbed], classes = kept, merge_cheapest(classes)


def test_a_robust_mean_ignores_an_outlier(planted):
    counts = open_counts(LocalEngine().locate(str(planted.counts)))
    vectors = word_vectors(
        Problem(LocalEngine(), counts, ClusterSettings(method="mahalanobis"), 6, {1: 1.0})
    )
    names = corpora.symbols(counts)[2:]
    words = np.array(
        [names.index(word) for word in ("aw0", "aw1", "aw2", "aw3", "aw4", "aw5", "bw0")]
    )
    dense = np.array([vectors.row(word) for word in words])
    found = robust.estimate(
        vectors.take(words),
        vectors.squared().take(words),
        counts.vocabulary.counts[2:][words],
        True,
    )
    clean = dense[:-1].mean(axis=0)
    assert np.abs(found.mean - clean).sum() < np.abs(dense.mean(axis=0) - clean).sum() / 5


@pytest.mark.parametrize("estimator", ["none", "mean", "covariance"])
def test_planted_classes_come_back_with_probabilities(cli, planted, tmp_path, estimator):
    flags = ["--method", "mahalanobis", "--classes", 6, "--criterion", "increase", "--exhaustive"]
    cli.json("cluster", planted.counts, "--out", tmp_path / "m", *flags, "--robust", estimator)
    assert planted.agreement(tmp_path / "m") == 1
    probabilities = pq.read_table(tmp_path / "m" / "clusters.parquet")["probability"].to_numpy()
    assert probabilities.min() > 0.9 and probabilities.max() <= 1
