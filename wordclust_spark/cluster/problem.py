"""What every method is given, and what it returns."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from wordclust_spark.arrays import Array
from wordclust_spark.cluster.graph import Side, sides_for
from wordclust_spark.cluster.registry import METHODS
from wordclust_spark.cluster.settings import ClusterSettings
from wordclust_spark.counts.dataset import Counts
from wordclust_spark.counts.vocabulary import FIRST_WORD
from wordclust_spark.engine.base import Blocks, Engine
from wordclust_spark.files.checkpoints import Checkpoint

PAIRS_PER_BLOCK = 2_000_000
FEWEST_ENTRIES_PER_BLOCK = 200_000


@dataclass(frozen=True)
class Problem:
    engine: Engine
    counts: Counts
    settings: ClusterSettings
    classes: int
    weights: dict[int, float]  # λ by distance.
    initial: Array | None = None  # (words,): a class from --init, or -1 for a word it lacks.
    checkpoint: Checkpoint = field(default_factory=Checkpoint)

    @property
    def words(self) -> int:
        return self.counts.vocabulary.size - FIRST_WORD

    @property
    def sides(self) -> list[Side]:
        context = self.settings.context or METHODS[self.settings.method].contexts[0]
        return sides_for(self.weights, context)

    @property
    def entries(self) -> int:
        """How many neighbours the words have in all."""
        return sum(self.counts.facts(side.distance)["distinct"] for side in self.sides)

    @property
    def blocks(self) -> int:
        """--blocks; else up to eight as soon as cores pay off, and more as the data grows."""
        worthwhile = self.entries // FEWEST_ENTRIES_PER_BLOCK + 1
        by_size = max(min(worthwhile, 8), self.entries // PAIRS_PER_BLOCK)
        return min(self.settings.blocks or by_size, self.words)

    def random(self, *stream: int) -> np.random.Generator:
        return np.random.default_rng([self.settings.seed, *stream])


class MembershipRows(NamedTuple):
    words: Array  # (rows,): positions in the vocabulary.
    probabilities: Array  # (rows, latent classes) float32

    def take(self, rows: Array) -> "MembershipRows":
        return MembershipRows(self.words[rows], self.probabilities[rows])


class Memberships(NamedTuple):
    """P(class | word), which stays in the workers' blocks."""

    blocks: Blocks[MembershipRows]
    columns: Array  # (latent classes,): the column that holds each class.


@dataclass(frozen=True)
class Clustering:
    classes: Array  # (words,): from 0, for the words in the vocabulary's order.
    objective: str  # What `history` measures.
    history: list[float]  # By iteration.
    score: float  # Of these classes.
    details: dict[str, Any] = field(default_factory=dict)  # For the manifest.
    probabilities: Array | None = None  # (words,): how firmly each word belongs to its class.
    memberships: Memberships | None = None
    merges: Array | None = None  # (classes - 1, 2): its own hierarchy, as (kept, absorbed) classes.


def with_reserved(classes: Array) -> Array:
    """(ids,) int32: the boundary and the rare words in classes 0 and 1, and the rest moved up."""
    return np.concatenate([np.arange(FIRST_WORD), classes + FIRST_WORD], dtype=np.int32)


def by_first_word(classes: Array) -> tuple[Array, Array]:
    """Classes renumbered in the order of their most frequent words, and each one's old number."""
    used, first_words, dense = np.unique(classes, return_index=True, return_inverse=True)
    order = np.argsort(first_words)
    return np.argsort(order)[dense].astype(np.int32), used[order]
