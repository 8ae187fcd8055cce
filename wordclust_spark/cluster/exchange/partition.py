"""The classes during a search, and the ways to change them."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from wordclust_spark.arrays import Array
from wordclust_spark.cluster.exchange.kernels import Noise
from wordclust_spark.cluster.exchange.resizing import merge_classes, split_classes
from wordclust_spark.cluster.exchange.state_kernels import State
from wordclust_spark.cluster.graph import Graph, Side
from wordclust_spark.cluster.problem import with_reserved
from wordclust_spark.counts.vocabulary import FIRST_WORD


class Partition(ABC):
    """Every word's class, with a class table that is exact after each change.

    Each objective has a subclass, which counts its table and scores its moves.
    """

    state: State
    head: Graph  # The whole graph, where there is no tail.

    def __init__(self, sides: Sequence[Side], classes: Array, has_tail: bool) -> None:
        """Count the table of these first classes, shape (words,)."""
        self.sides = sides
        self.has_tail = has_tail
        self._score: float | None = None
        self._recount(with_reserved(classes))

    @abstractmethod
    def _recount(self, classes: Array) -> None:
        """Rebuild `state` and `head` for these classes, shape (ids,)."""

    @abstractmethod
    def _measure(self) -> float:
        """Compute the objective, in bits."""

    @abstractmethod
    def _sweep(self, noise: Noise) -> int:
        """Give each head word one chance to move, and return how many did."""

    @abstractmethod
    def _moved_tail(self, noise: Noise) -> Array:
        """(ids,): the classes after every tail word has gone where it alone would gain most."""

    @property
    def classes(self) -> Array:
        """(words,): a copy of each word's class, without the reserved symbols."""
        return self.state.classes[FIRST_WORD:] - FIRST_WORD

    @property
    def class_count(self) -> int:
        return len(self.state.sizes) - FIRST_WORD

    @property
    def score(self) -> float:
        """The objective, in bits."""
        if self._score is None:
            self._score = self._measure()
        return self._score

    def resize(self, count: int, random: np.random.Generator) -> None:
        """Merge down to `count` classes, or split up to it as far as the classes allow."""
        self._score = None
        if count < self.class_count:
            self._merge(count)
        if count > self.class_count and self.has_tail:
            self._split_headless_classes(count - self.class_count)
        if count > self.class_count:
            self._split(count - self.class_count, random)

    def _merge(self, count: int) -> None:
        self.state = merge_classes(self.state, self.sides, count + FIRST_WORD)

    def _split(self, extra: int, random: np.random.Generator) -> None:
        self.state = split_classes(self.state, self.head, self.sides, extra, random)

    def _split_headless_classes(self, limit: int) -> None:
        """Split up to `limit` classes that have no head word, by moving their commonest word out.

        The driver lacks these words' neighbours, so it cannot tell which of them fits worst.
        """
        _, first_words = np.unique(self.state.classes, return_index=True)
        headless = (first_words >= len(self.head.words)) & (self.state.sizes > 1)
        leaving = np.sort(first_words[headless])[:limit]
        if len(leaving):
            classes = self.state.classes.copy()
            classes[leaving] = len(self.state.sizes) + np.arange(len(leaving))
            self._recount(classes)

    def sweep_head(self, temperature: float, random: np.random.Generator) -> int:
        """Move the head's words one by one, and return how many changed class."""
        self._score = None
        return self._sweep(_noise(temperature, random))

    def move_tail(self, temperature: float, random: np.random.Generator) -> int:
        """Move the tail's words all at once, and return how many changed class."""
        self._score = None
        classes = self._moved_tail(_noise(temperature, random))
        moved = np.count_nonzero(classes != self.state.classes)
        self._recount(classes)
        return int(moved)


def _noise(temperature: float, random: np.random.Generator) -> Noise:
    return Noise(temperature=float(temperature), seed=int(random.integers(1 << 62)))
