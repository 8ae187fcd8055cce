"""Paths for all words of a class, below the paths that merging gave its commonest ones."""

from collections.abc import Sequence

import numpy as np

from wordclust_spark.arrays import Array, offsets
from wordclust_spark.cluster.class_table import column_weights
from wordclust_spark.cluster.graph import Graph, Side
from wordclust_spark.cluster.merging.halving_kernels import FREE, Halves, Words, grow_tree


def complete_paths(graph: Graph, sides: Sequence[Side], prefixes: Sequence[str]) -> list[str]:
    """Give each word of the graph a path of its own. Its neighbours are fixed contexts.

    The first words' paths start with `prefixes`, which must spell the leaves of a whole binary
    tree. The other words follow that tree to the leaf that suits them, and each leaf is split
    further.
    """
    words = _as_rows(graph, sides, prefixes)
    size = len(graph.words)
    halves = Halves(
        cells=np.zeros((len(words.weights), 2), np.float32),
        sizes=np.zeros(2, np.int64),
        half_of=np.zeros(size, np.uint8),
        buffer=np.zeros(size, np.int64),
        stack=np.zeros((size, 4), np.int64),
    )
    order = np.arange(size)
    forks = np.full(size + 1, -1)
    grow_tree(words, halves, order, forks)
    return _spell_paths(order, forks)


def _spell_paths(order: Array, forks: Array) -> list[str]:
    """Turn the result of `grow_tree` into each word's path.

    A leaf shares its left neighbour's path up to their fork, turns right, and then keeps left.
    """
    lengths = np.maximum(forks[:-1], forks[1:]) + 1
    paths = [""] * len(order)
    path = ""
    for word, fork, length in zip(order.tolist(), forks.tolist(), lengths.tolist(), strict=False):
        start = path[:fork] + "1" if fork >= 0 else ""
        path = start.ljust(length, "0")
        paths[word] = path
    return paths


def _as_rows(graph: Graph, sides: Sequence[Side], prefixes: Sequence[str]) -> Words:
    """Lay out the graph for the kernels, with one row for all sides of a word."""
    context_count = int(graph.neighbours.max(initial=0)) + 1
    width = context_count + 1
    side_of_row = np.arange(len(graph.pointers) - 1) % len(sides)
    lengths = np.diff(graph.pointers)
    columns = np.repeat(side_of_row * width, lengths) + graph.neighbours
    row_sums = np.diff(offsets(graph.counts)[graph.pointers])

    # Each side that has entries gets its sum as one more.
    has_entries = lengths > 0
    row_ends = graph.pointers[1:][has_entries]
    sum_columns = (side_of_row[has_entries] + 1) * width - 1
    columns = np.insert(columns, row_ends, sum_columns)
    counts = np.insert(graph.counts, row_ends, row_sums[has_entries])
    lengths[has_entries] += 1

    longest_prefix = max(map(len, prefixes))
    prefix_bits = np.full((len(prefixes), longest_prefix + 1), FREE, np.uint8)
    for row, prefix in zip(prefix_bits, prefixes, strict=True):
        row[: len(prefix)] = np.frombuffer(prefix.encode(), np.uint8) - ord("0")
    return Words(
        pointers=offsets(lengths)[:: len(sides)].copy(),
        columns=columns.astype(np.uint32),
        counts=counts.astype(np.float32),
        weights=column_weights(sides, width).astype(np.float32),
        prefix_bits=prefix_bits,
    )
