"""Interpolation weights by EM on held-out text, with two-way cross-validation."""

import numpy as np

from wordclust_spark.arrays import Array
from wordclust_spark.counts.dataset import Counts
from wordclust_spark.engine.base import Engine
from wordclust_spark.lm.bigrams import keys_in, load_bigrams

HELD_OUT_TOKENS = 200_000
MAX_ITERATIONS = 300
TOLERANCE = 1e-5


def mixture_weights(probabilities: Array) -> Array:
    """Estimate by EM the weights of a linear mixture of the rows, shape (models, events)."""
    models, events = probabilities.shape
    weights = np.full(models, 1 / models)
    if events == 0:
        return weights / weights.sum()
    for _ in range(MAX_ITERATIONS):
        mixed = np.einsum("m,me->e", weights, probabilities)  # BLAS sums vary with its threads.
        previous = weights
        weights = weights * np.einsum("me,e->m", probabilities, 1 / mixed) / events
        if np.abs(weights - previous).max() < TOLERANCE:
            break
    return weights / weights.sum()


def distance_weights(
    engine: Engine, counts: Counts, reaches: list[int], backoff: bool = False
) -> dict[int, Array]:
    """Estimate λ_1..λ_H for each H in `reaches` (Bassiou and Kotropoulos 2008, eq. 9).

    The stored sample is cut in two folds. Each is scored by the counts without it and gives an
    estimate, and the two are averaged.
    """
    distances = range(1, max(reaches) + 1)
    for distance in distances:
        counts.facts(distance)  # Refuses a distance that was not counted.
    if max(reaches) == 1:
        return {1: np.ones(1)}
    with engine.progress.stage("estimate weights"):
        sample = counts.sample().first(HELD_OUT_TOKENS)
        stream = sample.stream()
        folds = np.repeat(sample.hashes % 2, sample.lengths + 1)  # A segment's end is an event too.
        wanted = {distance: keys_in(stream, distance) for distance in distances}
        models = load_bigrams(engine, counts, wanted, backoff)
        scores = np.array(
            [models[distance].token_probabilities(stream, folds) for distance in distances]
        )
        by_fold = [np.ascontiguousarray(scores[:, folds == fold]) for fold in np.unique(folds)]
        weights = {}
        for reach in reaches:
            estimates = [mixture_weights(fold_scores[:reach]) for fold_scores in by_fold]
            weights[reach] = np.mean(estimates, axis=0)
        return weights
