"""M-estimation of a class's mean and covariance (Campbell 1980; Bassiou and Kotropoulos 2005)."""

from typing import NamedTuple

import numpy as np

from wordclust_spark.arrays import Array
from wordclust_spark.cluster.mahalanobis.vectors import Vectors, squared_distances

ROUNDS = 5
TOLERANCE = 0.01  # Reweighting ends once no weight changes by so much.
FEWEST_MEMBERS = 3  # Of two words, neither is the outlier.
CUT_OFF = 2.0  # Campbell's b1, here in units of the distances' spread.
FALL_OFF = 1.25  # Campbell's b2, in the same units.
LEAST_WEIGHT = 0.01
MAD_TO_DEVIATION = 1.4826  # A normal distribution's standard deviation over its median deviation.


class Estimate(NamedTuple):
    """One class's row of `kernels.Statistics`, with the fields in the same order."""

    size: float
    mass: float
    mean: Array
    scatter: Array
    pooled: Array


def campbell_weights(distances: Array) -> Array:
    """Weigh each word by its distance: one up to the cut-off d0, and falling beyond it.

    d0 comes from the median and the median deviation of the class's own distances.
    """
    median = np.median(distances)
    deviation = MAD_TO_DEVIATION * np.median(np.abs(distances - median))
    spread = max(deviation, 0.1 * median, 1e-12)
    cut_off = median + CUT_OFF * spread
    clipped = np.maximum(distances, cut_off)
    weights = cut_off / clipped * np.exp(-0.5 * ((clipped - cut_off) / (FALL_OFF * spread)) ** 2)
    return np.maximum(weights, LEAST_WEIGHT)


def estimate(members: Vectors, squares: Vectors, counts: Array, covariance: bool) -> Estimate:
    """Estimate a class's statistics by iterative reweighting, so that outliers count less.

    The weights apply to the mean and, with `covariance`, to the covariance too. `squares` is
    `members.squared()`, and `counts`, shape (members,), are the words' frequencies.
    """
    weights = np.ones(len(counts))
    for _ in range(ROUNDS):
        masses = counts * weights if covariance else counts
        size = weights.sum()
        mean = members.weighted_sum(weights) / size
        current = Estimate(
            size=size,
            mass=masses.sum(),
            mean=mean,
            scatter=np.maximum(squares.weighted_sum(weights) - size * mean**2, 0),
            pooled=members.weighted_sum(masses),
        )
        precisions = current.mass**2 / current.pooled
        distances = np.sqrt(squared_distances(members, squares, mean, precisions))
        previous = weights
        weights = campbell_weights(distances)
        if np.abs(weights - previous).max() < TOLERANCE:
            break
    return current
