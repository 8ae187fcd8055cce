"""--spelling: the counts that the kernels need for it, and its term of the objective.

Sweeps weigh that term. Splits and merges go by the neighbours alone.
"""

import math

import numpy as np

from wordclust_spark.arrays import Array, float_sum, tally
from wordclust_spark.cluster.exchange.spelling_kernels import (
    CONCENTRATION,
    SIZE_PRIOR,
    SIZE_WEIGHT,
    Spelling,
)
from wordclust_spark.cluster.exchange.state_kernels import State
from wordclust_spark.cluster.graph import Graph
from wordclust_spark.cluster.spelling import KIND_WEIGHTS, KINDS, WordFeatures
from wordclust_spark.counts.vocabulary import FIRST_WORD

DAMPING_POWER = 0.7

NO_SPELLING = Spelling(
    features=np.zeros((0, 0), np.uint16),
    counts=np.zeros((0, 0), np.float32),
    priors=np.zeros(0, np.float32),
    weights=np.zeros(0),
)


def damped(graph: Graph) -> Graph:
    """Raise each pair's count to DAMPING_POWER, and round it.

    Spelling counts once for each word, so a few frequent pairs would otherwise drown it.
    """
    return graph._replace(counts=np.rint(graph.counts**DAMPING_POWER).astype(np.int64))


def with_spelling(state: State, features: WordFeatures | None) -> State:
    """A state whose moves also weigh spelling. Its other arrays are those of `state`."""
    if features is None:
        return state
    reserved = np.zeros((FIRST_WORD, KINDS), np.uint16)
    spelling = Spelling(
        features=np.concatenate([reserved, features.numbers]),
        counts=features.by_class(state.classes[FIRST_WORD:], len(state.sizes)),
        priors=(CONCENTRATION * features.shares).astype(np.float32),
        weights=np.array(KIND_WEIGHTS),
    )
    return state._replace(spelling=spelling)


def spelling_bits(state: State, features: WordFeatures) -> float:
    """The spelling term in bits for each pair, like the mutual information that it is added to."""
    side_sums = state.table[:, state.width - 1 :: state.width]
    side_weights = state.weights[:: state.width]
    pairs = (side_sums * side_weights).sum() / 2  # Each pair is counted from both of its sides.
    nats = log_probability(state.classes[FIRST_WORD:] - FIRST_WORD, features)
    return nats / pairs / math.log(2)


def log_probability(classes: Array, features: WordFeatures) -> float:
    """The weighted log probability of the words' classes, shape (words,), and their features.

    A move changes it by the difference of two values of `spelling_gain`.
    """
    sizes = np.bincount(classes)
    nats = _log_rising(SIZE_PRIOR, sizes) - _log_rising(SIZE_PRIOR * len(sizes), sizes.sum())
    nats *= SIZE_WEIGHT
    for weight, numbers in zip(KIND_WEIGHTS, features.numbers.T, strict=True):
        cells, counts = tally(numbers.astype(np.int64) * len(sizes) + classes)
        priors = CONCENTRATION * features.shares[cells // len(sizes)]
        nats += weight * (_log_rising(priors, counts) - _log_rising(CONCENTRATION, sizes))
    return nats


def _log_rising(starts: Array | float, counts: Array) -> float:
    """Sum the log rising factorials, log(start · (start + 1) · … · (start + count - 1))."""
    from scipy.special import gammaln

    return float_sum(gammaln(starts + counts) - gammaln(starts))
