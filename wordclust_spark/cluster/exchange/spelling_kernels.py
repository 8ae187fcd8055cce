"""The spelling term of a move's gain (Clark 2003).

Every word of the vocabulary, however frequent, draws its class once and then each of its spelling
features from that class. The distributions have Dirichlet priors, and are integrated out.
"""

import math
from typing import NamedTuple

from wordclust_spark.arrays import Array
from wordclust_spark.jit import step

CONCENTRATION = 1.0  # The pseudo-counts of a class's features of one kind, in all.
SIZE_PRIOR = 0.1  # The pseudo-count of a class's words.
SIZE_WEIGHT = 1.5  # Above one, it favours a few open classes beside many small, closed ones.


class Spelling(NamedTuple):
    """How many words of each class have each feature. Without --spelling there are no kinds."""

    features: Array  # (ids, kinds) uint16: each word's feature of each kind.
    counts: Array  # (features, classes) float32: whole numbers.
    priors: Array  # (features,) float32: pseudo-counts, which sum to CONCENTRATION in each kind.
    weights: Array  # (kinds,) float64


@step
def spelling_gain(spelling: Spelling, sizes: Array, word: int, current: int, target: int) -> float:
    """The log probability of `target` and the word's features, once the word has left `current`.

    `sizes`, shape (classes,), has the number of words in each class.
    """
    own_count = target == current  # As a number: how often `target` counts the word itself.
    other_words = sizes[target] - own_count
    gain = SIZE_WEIGHT * math.log(other_words + SIZE_PRIOR)
    for kind in range(len(spelling.weights)):
        feature = spelling.features[word, kind]
        with_feature = float(spelling.counts[feature, target]) - own_count
        probability = (with_feature + spelling.priors[feature]) / (other_words + CONCENTRATION)
        gain += spelling.weights[kind] * math.log(probability)
    return gain


@step
def move_features(spelling: Spelling, word: int, source: int, target: int) -> None:
    """Move a word's features from one class's counts to another's."""
    for kind in range(len(spelling.weights)):
        feature = spelling.features[word, kind]
        spelling.counts[feature, source] -= 1
        spelling.counts[feature, target] += 1
