"""The class bigram model of any clustering: P(class | previous class) · P(word | class)."""

from functools import partial
from typing import NamedTuple

import numpy as np

from wordclust_spark.arrays import Array, sum_by_index
from wordclust_spark.counts.dataset import Counts
from wordclust_spark.counts.pairs import PairFile, Pairs, sum_by_pair, sum_over_files
from wordclust_spark.counts.streams import Stream
from wordclust_spark.engine.base import Engine
from wordclust_spark.lm.bigrams import Bigrams, histories_of, unigram
from wordclust_spark.lm.information import Contingency, average_mutual_information

# Class pairs are too dense for the leave-one-out estimate, so the customary discount is used.
CLASS_DISCOUNT = 0.75


class ClassModel(NamedTuple):
    """A smoothed bigram over classes, and each word's share of its class."""

    classes: Array  # (ids,)
    transitions: Bigrams  # Over classes.
    emissions: Array  # (ids,): P(word | its class)

    @property
    def ami(self) -> float:
        """The mutual information of adjacent classes in the counted text, in bits."""
        return average_mutual_information([Contingency.of(self.transitions.pairs)])

    def token_probabilities(self, stream: Stream, groups: Array | None = None) -> Array:
        """The probability of each id after the lead. `groups` is as for `Bigrams`."""
        class_stream = stream._replace(ids=self.classes[stream.ids])
        transitions = self.transitions.token_probabilities(class_stream, groups)
        return transitions * self.emissions[stream.ids[stream.lead :]]


def class_model(engine: Engine, counts: Counts, classes: Array) -> ClassModel:
    """Estimate the class bigram model from the counts of adjacent words.

    `classes`, shape (ids,), keeps the boundary alone in class 0.
    """
    pairs = class_pairs(engine, counts, classes)
    word_unigram = unigram(counts.vocabulary.counts)
    class_unigram = sum_by_index(classes, word_unigram, int(classes.max()) + 1)
    transitions = Bigrams(
        distance=1,
        pairs=pairs,
        histories=histories_of(pairs, class_unigram),
        unigram=class_unigram,
        discount=CLASS_DISCOUNT,
    )
    return ClassModel(classes, transitions, emissions=word_unigram / class_unigram[classes])


def class_pairs(engine: Engine, counts: Counts, classes: Array, distance: int = 1) -> Pairs:
    """Sum the word pairs at a distance by their `classes`, shape (ids,)."""
    files = counts.pair_blocks(engine, [distance])
    return sum_over_files(files, counts.file_count([distance]), partial(_by_class, classes))


def _by_class(classes: Array, file: PairFile) -> Pairs:
    pairs = file.pairs
    return sum_by_pair(classes.take(pairs.left), classes.take(pairs.right), pairs.counts)


def training_perplexity(model: ClassModel, counts: Counts) -> float:
    """The unsmoothed model's perplexity on the counted text.

    Its entropy is that of the words, less what the previous class tells.
    """
    word_unigram = unigram(counts.vocabulary.counts)
    word_entropy = -(word_unigram * np.log2(word_unigram)).sum()
    return float(2 ** (word_entropy - model.ami))
