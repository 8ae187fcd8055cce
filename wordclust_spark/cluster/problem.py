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
    """The input of a method's `fit`: the counts, the settings, and where to run."""

    engine: Engine
    counts: Counts
    settings: ClusterSettings
    class_count: int  # How many to find.
    weights: dict[int, float]  # λ by distance.
    initial: Array | None = None  # (words,): a class from --init, or -1 for a word it lacks.
    checkpoint: Checkpoint = field(default_factory=Checkpoint)

    @property
    def word_count(self) -> int:
        """The size of the vocabulary, without the reserved symbols."""
        return self.counts.vocabulary.size - FIRST_WORD

    @property
    def sides(self) -> list[Side]:
        """The kinds of neighbour in use: --context, or the method's own, at each distance."""
        context = self.settings.context or METHODS[self.settings.method].contexts[0]
        return sides_for(self.weights, context)

    @property
    def entry_count(self) -> int:
        """How many neighbours the words have in all."""
        return sum(self.counts.facts(side.distance)["distinct"] for side in self.sides)

    @property
    def block_count(self) -> int:
        """How many blocks to divide the words into.

        Without --blocks, up to eight as soon as cores pay off, and more as the data grows.
        """
        blocks_for_cores = min(self.entry_count // FEWEST_ENTRIES_PER_BLOCK + 1, 8)
        blocks_for_size = self.entry_count // PAIRS_PER_BLOCK
        default = max(blocks_for_cores, blocks_for_size)
        return min(self.settings.blocks or default, self.word_count)

    def random(self, *stream: int) -> np.random.Generator:
        """A generator that depends only on the seed and on `stream`, such as (restart, step)."""
        return np.random.default_rng([self.settings.seed, *stream])


class MembershipRows(NamedTuple):
    """P(class | word) for the words of one block."""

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
    """The result of a method's `fit`."""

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


def renumber_by_frequency(classes: Array) -> tuple[Array, Array]:
    """Renumber the classes from 0, in the order of their most frequent words.

    Returns each word's new class, shape (words,), and each new class's old number.
    """
    old_numbers, first_words, inverse = np.unique(classes, return_index=True, return_inverse=True)
    order = np.argsort(first_words)
    new_numbers = np.argsort(order)
    return new_numbers[inverse].astype(np.int32), old_numbers[order]
