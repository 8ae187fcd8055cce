"""What a word's spelling shows: its last characters and its shape, in any script."""

import functools
import itertools
import unicodedata
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wordclust_spark.arrays import Array

# By kind of feature: the last one, two and three characters, and the shape. The endings overlap,
# so each counts for less than independent evidence would.
KIND_WEIGHTS = (0.5, 0.5, 0.5, 1.0)
KINDS = len(KIND_WEIGHTS)
MOST_FEATURES_OF_A_KIND = 4096  # Their table has a row for each, and a column for each class.


def features_of(word: str) -> tuple[str, ...]:
    """A word's feature of each kind: its three endings in lower case, and its shape."""
    folded = word.lower()
    return folded[-1:], folded[-2:], folded[-3:], shape_of(word)


def shape_of(word: str) -> str:
    """The runs of like characters: "Aa" for "Friday", and "9.9" for "3.14"."""
    kinds = filter(None, map(_character_kind, word))
    return "".join(kind for kind, _ in itertools.groupby(kinds))


@functools.cache
def _character_kind(character: str) -> str:
    """A character's symbol in a shape. A combining mark has none, and punctuation is itself."""
    category = unicodedata.category(character)
    if category in ("Lu", "Lt"):
        return "A"
    if category == "Ll":
        return "a"
    if category.startswith("L"):  # A letter without case stands for its script, such as KATAKANA.
        return unicodedata.name(character, "LETTER").replace("-", " ").split()[0]
    if category.startswith("N"):
        return "9"
    return "" if category.startswith("M") else character


class FeatureIndex(NamedTuple):
    """Numbers for a vocabulary's features. A kind's uncommon features share the kind's number."""

    numbers: list[dict[str, int]]  # By kind.

    @classmethod
    def of(cls, words: Sequence[str]) -> "FeatureIndex":
        """Number the commonest features of each kind, leaving out those of a single word."""
        counters: list[Counter[str]] = [Counter() for _ in range(KINDS)]
        for word in words:
            for counter, feature in zip(counters, features_of(word), strict=True):
                counter[feature] += 1
        free_numbers = itertools.count(KINDS)
        numbers = []
        for counter in counters:
            common = counter.most_common(MOST_FEATURES_OF_A_KIND)
            numbers.append({feature: next(free_numbers) for feature, count in common if count > 1})
        return cls(numbers)

    @property
    def size(self) -> int:
        return KINDS + sum(map(len, self.numbers))

    def encode(self, words: Sequence[str]) -> Array:
        """(words, kinds) uint16: the number of each word's features."""
        numbers = (
            self.numbers[kind].get(feature, kind)
            for word in words
            for kind, feature in enumerate(features_of(word))
        )
        return np.fromiter(numbers, np.uint16).reshape(-1, KINDS)


class WordFeatures(NamedTuple):
    """The spelling features of a vocabulary, as numbered by a `FeatureIndex`."""

    numbers: Array  # (words, kinds) uint16
    shares: Array  # (features,): the share of all words that have each.

    @classmethod
    def of(cls, words: Sequence[str], index: FeatureIndex | None = None) -> "WordFeatures":
        """Encode the words with `index`, or with an index of their own."""
        if index is None:
            index = FeatureIndex.of(words)
        numbers = index.encode(words)
        shares = np.bincount(numbers.ravel(), minlength=index.size) / len(words)
        return cls(numbers, shares)

    def by_class(self, classes: Array, class_count: int, weights: Array | None = None) -> Array:
        """(features, classes) float32: how many words have each feature, or their `weights`."""
        table = np.zeros(len(self.shares) * class_count, np.float32)
        amounts = np.float32(1) if weights is None else weights.astype(np.float32)
        for numbers in self.numbers.T:
            np.add.at(table, numbers.astype(np.int64) * class_count + classes, amounts)
        return table.reshape(-1, class_count)
