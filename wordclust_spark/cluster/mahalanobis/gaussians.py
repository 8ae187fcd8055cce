"""How well each word fits the classes' Gaussians (Bassiou and Kotropoulos 2008, eqs. 23-26)."""

from typing import NamedTuple

import numpy as np

from wordclust_spark.arrays import Array, chosen_probabilities
from wordclust_spark.cluster.mahalanobis.vectors import Vectors, squared_distances, word_vectors
from wordclust_spark.cluster.problem import Problem
from wordclust_spark.counts.vocabulary import FIRST_WORD


class Gaussians(NamedTuple):
    """One for each class, with a diagonal covariance. Both arrays are (contexts, classes)."""

    means: Array  # Eq. 25.
    precisions: Array  # The inverse of eq. 26.


def assignment_probabilities(vectors: Vectors, gaussians: Gaussians, classes: Array) -> Array:
    """(words,): the word's density in its own class (eq. 23), as a share of that in all classes."""
    distances = squared_distances(vectors, vectors.squared(), gaussians.means, gaussians.precisions)
    log_determinants = -np.log(gaussians.precisions).sum(axis=0)
    log_densities = -0.5 * (distances + log_determinants)
    return chosen_probabilities(log_densities, classes)


def centroid_distances(problem: Problem, classes: Array) -> Array:
    """(words,): each word's squared Mahalanobis distance from its class's mean, per context.

    That is the word's term of eq. 24, divided by the number of contexts.
    """
    vectors = word_vectors(problem)
    one_hot = np.eye(int(classes.max()) + 1)[classes]  # (words, classes)
    counts_by_class = one_hot * problem.counts.vocabulary.counts[FIRST_WORD:, None]
    means = vectors.weighted_sum(one_hot) / one_hot.sum(axis=0)
    precisions = counts_by_class.sum(axis=0) ** 2 / vectors.weighted_sum(counts_by_class)
    distances = squared_distances(vectors, vectors.squared(), means, precisions)
    contexts = len(means)
    return distances[np.arange(len(classes)), classes] / contexts
