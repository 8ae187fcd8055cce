"""Counts by class and context.

A table has the shape (classes, sides, contexts + 1), int64. A context is a neighbour's class in
a two-sided model and the neighbour itself in a one-sided one. The last cell of a side is its sum.
"""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from wordclust_spark.arrays import Array
from wordclust_spark.cluster.graph import Side, by_side, distances_of
from wordclust_spark.counts.dataset import Counts
from wordclust_spark.counts.pairs import PairFile, Pairs, sum_by_pair, sum_over_files, sum_pairs
from wordclust_spark.engine.base import Engine
from wordclust_spark.lm.information import Contingency


def class_table(
    engine: Engine, counts: Counts, sides: Sequence[Side], classes: Array, two_sided: bool = True
) -> Array:
    """Count the class table, as a distributed sum over the pair files.

    `classes` has the shape (ids,).
    """
    contexts = classes if two_sided else np.arange(len(classes))
    class_count = int(classes.max()) + 1
    context_count = int(contexts.max()) + 1
    shape = (class_count, len(sides), context_count + 1)
    count_file = partial(_count_cells, sides, classes, contexts)
    distances = distances_of(sides)
    files = counts.pair_blocks(engine, distances)
    cells = sum_over_files(files, counts.file_count(distances), count_file)
    table = np.zeros(shape, np.int64)
    table.reshape(-1, context_count + 1)[cells.left, cells.right] = cells.counts
    return fill_sums(table)


def _count_cells(sides: Sequence[Side], classes: Array, contexts: Array, file: PairFile) -> Pairs:
    """Sum one file's pairs by cell. The ids are class * sides + side, and the context."""
    parts = []
    for side_number, words, neighbours, counts in by_side(sides, file):
        rows = classes.take(words) * len(sides) + side_number
        parts.append(sum_by_pair(rows, contexts.take(neighbours), counts))
    return sum_pairs(parts)


def fill_sums(table: Array) -> Array:
    """Write each side's sum into its last cell, in place, and return the table."""
    table[:, :, -1] = table[:, :, :-1].sum(axis=2)
    return table


def column_weights(sides: Sequence[Side], width: int) -> Array:
    """(sides * width,): the factor of x·ln x for each cell of a class, in the log-likelihood.

    It is the side's weight, negated for the cell that holds the side's sum.
    """
    signs = np.append(np.ones(width - 1), -1)
    return np.outer([side.weight for side in sides], signs).ravel()


def side_tables(table: Array, sides: Sequence[Side]) -> Iterator[Contingency]:
    """Each side's counts of a word's class and its context, with the side's weight."""
    for side_number, side in enumerate(sides):
        cells = table[:, side_number, :-1]
        yield Contingency(cells, table[:, side_number, -1], cells.sum(axis=0), side.weight)
