"""The class bigram model of any clustering: P(class | previous class) · P(word | class)."""

from functools import partial
from typing import NamedTuple

import numpy as np

from wordclust_spark.arrays import Array, tally, totals
from wordclust_spark.counts.dataset import Counts
from wordclust_spark.counts.pairs import PairFile, Pairs, pair_keys, sum_over
from wordclust_spark.counts.streams import Stream
from wordclust_spark.engine.base import Engine
from wordclust_spark.lm.bigrams import Bigrams, histories_of, unigram

# Class pairs are too dense for the leave-one-out estimate, so the customary discount is used.
CLASS_DISCOUNT = 0.75


class ClassModel(NamedTuple):
    classes: Array  # (ids,)
    transitions: Bigrams  # Over classes.
    emissions: Array  # (ids,): P(word | its class)

    def token_probabilities(self, stream: Stream, groups: Array | None = None) -> Array:
        as_classes = stream._replace(ids=self.classes[stream.ids])
        return (
            self.transitions.token_probabilities(as_classes, groups)
            * self.emissions[stream.ids[stream.lead :]]
        )


def class_model(engine: Engine, counts: Counts, classes: Array) -> ClassModel:
    """`classes`, shape (ids,), keeps the boundary alone in class 0."""
    files = counts.pair_blocks(engine, [1])
    pairs = sum_over(files, counts.file_count([1]), partial(_class_pairs, classes))
    words = unigram(counts.vocabulary.counts)
    backing = totals(classes, words, int(classes.max()) + 1)
    transitions = Bigrams(1, pairs, histories_of(pairs, backing), backing, CLASS_DISCOUNT)
    return ClassModel(classes, transitions, words / backing[classes])


def _class_pairs(classes: Array, file: PairFile) -> Pairs:
    pairs = file.pairs
    return Pairs(*tally(pair_keys(classes[pairs.left], classes[pairs.right]), pairs.counts))


def average_mutual_information(model: ClassModel) -> float:
    """Bits between adjacent classes in the counted text."""
    pairs, size = model.transitions.pairs, len(model.transitions.unigram)
    joint = pairs.counts / pairs.counts.sum()
    left, right = totals(pairs.left, joint, size), totals(pairs.right, joint, size)
    return float((joint * np.log2(joint / (left[pairs.left] * right[pairs.right]))).sum())


def training_perplexity(model: ClassModel, counts: Counts) -> float:
    """Unsmoothed: the words' entropy, less what the previous class tells."""
    words = unigram(counts.vocabulary.counts)
    return float(2 ** (-(words * np.log2(words)).sum() - average_mutual_information(model)))
