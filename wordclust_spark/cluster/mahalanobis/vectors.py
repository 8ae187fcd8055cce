"""Each word's smoothed transition probabilities (eqs. 15, 33), as sparse plus low rank."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from wordclust_spark.arrays import Array, sum_by_index
from wordclust_spark.cluster.graph import whole_graph
from wordclust_spark.cluster.problem import Problem
from wordclust_spark.counts.vocabulary import FIRST_WORD
from wordclust_spark.lm.bigrams import unigram


class Vectors(NamedTuple):
    """The matrix `seen + backoff_weights @ unigrams`, of the shape (words, contexts).

    It is never made dense. Each direction, left or right, has a band of columns.
    """

    seen: sparse.csr_array  # The discounted probabilities of the pairs that occurred.
    backoff_weights: Array  # (words, directions): the mass that discounting frees.
    unigrams: Array  # (directions, contexts): the unigram, in each direction's band of columns.

    def take(self, words: Array) -> "Vectors":
        return Vectors(self.seen[words], self.backoff_weights[words], self.unigrams)

    def row(self, word: int) -> Array:
        """(contexts,): one word's dense vector."""
        vector = self.backoff_weights[word] @ self.unigrams
        start, stop = self.seen.indptr[word], self.seen.indptr[word + 1]
        vector[self.seen.indices[start:stop]] += self.seen.data[start:stop]
        return vector

    def times(self, columns: Array) -> Array:
        """Multiply the matrix by `columns`, of the shape (contexts,) or (contexts, n)."""
        return self.seen @ columns + self.backoff_weights @ (self.unigrams @ columns)

    def weighted_sum(self, weights: Array) -> Array:
        """Sum the words' vectors with `weights`, shape (words,), or (words, n) for n sums."""
        return self.seen.T @ weights + self.unigrams.T @ (self.backoff_weights.T @ weights)

    def squared(self) -> "Vectors":
        """Square every entry. The bands do not overlap, so the square has the same form."""
        seen = self.seen.copy()
        rows = np.repeat(np.arange(seen.shape[0]), np.diff(seen.indptr))
        low_rank = np.einsum("ed,de->e", self.backoff_weights[rows], self.unigrams[:, seen.indices])
        seen.data *= seen.data + 2 * low_rank  # (s + l)² = s·(s + 2l) + l²
        return Vectors(seen, self.backoff_weights**2, self.unigrams**2)


def squared_distances(words: Vectors, squares: Vectors, means: Array, precisions: Array) -> Array:
    """Each word's squared Mahalanobis distance, Σ precision·(v - mean)², from one or more means.

    `squares` is `words.squared()`. With `means` and `precisions` of the shape (contexts,), the
    result has the shape (words,); with (contexts, classes), it has (words, classes).
    """
    cross_terms = words.times(means * precisions)
    mean_terms = (means**2 * precisions).sum(axis=0)
    return np.maximum(squares.times(precisions) - 2 * cross_terms + mean_terms, 0)


def word_vectors(problem: Problem) -> Vectors:
    """Build each word's vector: its discounted bigram rows, interpolated over the distances."""
    counts = problem.counts
    sides = problem.sides
    ids = counts.vocabulary.size
    graph = whole_graph(problem.engine, counts, sides).take(np.arange(FIRST_WORD, ids))
    directions = list(dict.fromkeys(side.right for side in sides))
    band_of_side = np.array([directions.index(side.right) for side in sides])
    weights = np.array([side.weight for side in sides])
    discounts = np.array([counts.facts(side.distance)["discount"] for side in sides])

    rows = graph.entry_rows()
    words, side_of = np.divmod(rows, len(sides))
    row_totals = sum_by_index(rows, graph.counts, len(graph.pointers) - 1)
    discounted = weights[side_of] * (graph.counts - discounts[side_of]) / row_totals[rows]
    columns = band_of_side[side_of] * ids + graph.neighbours
    shape = (problem.word_count, len(directions) * ids)
    seen = sparse.csr_array((discounted, (words, columns)), shape=shape)

    # These are (words, sides). A side without neighbours leaves all its mass to the unigram.
    followers = np.diff(graph.pointers).reshape(-1, len(sides))
    side_totals = row_totals.reshape(-1, len(sides))
    freed = np.where(side_totals > 0, discounts * followers / np.maximum(side_totals, 1), 1)
    identity = np.eye(len(directions))
    return Vectors(
        seen=seen,
        backoff_weights=(weights * freed) @ identity[band_of_side],
        unigrams=np.kron(identity, unigram(counts.vocabulary.counts)),
    )
