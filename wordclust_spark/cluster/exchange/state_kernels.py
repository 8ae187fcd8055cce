"""What the exchange kernels work on, and gathering a word's neighbours by class.

Indices in hot loops are cast to unsigned types, so that Numba does not test for negative ones.
"""

import math
from typing import NamedTuple

import numpy as np

from wordclust_spark.arrays import Array
from wordclust_spark.cluster.exchange.spelling_kernels import Spelling
from wordclust_spark.cluster.graph import Graph
from wordclust_spark.jit import step

# A cell of the ranking table is its count plus COUNT_OFFSET, or EMPTY_CELL for a count of zero.
# They are chosen so that 1 + the cell's logarithm is what one more count adds to x·ln x.
EMPTY_CELL = 1 / math.e
COUNT_OFFSET = 0.48


class State(NamedTuple):
    """A partition and its counts. A column is side * width + context.

    A move writes `table`, `ranking_table`, `classes`, `sizes` and the spelling counts.
    """

    table: Array  # (classes, columns) int64: the class table, which decides every move.
    ranking_table: Array  # (columns, padded classes) float32: its transpose, to rank candidates.
    weights: Array  # (columns,) float64: the factor of a column's x·ln x in the likelihood.
    classes: Array  # (ids,) int32
    contexts: Array  # (neighbours,) int32. In a two-sided model, this is `classes` itself.
    sizes: Array  # (classes,) int64: words in each class.
    xlogx: Array  # XLOGX.
    width: int  # The columns of a side: one for each context, and then their sum.
    two_sided: bool  # Whether a context is a neighbour's class, and not the neighbour itself.
    spelling: Spelling


class Ranking(NamedTuple):
    """Scratch space for finding one word's best classes."""

    scores: Array  # (padded classes,) float32: the approximate gain of each class.
    singles: Array  # (4,) uint32: columns with a count of one, waiting to be scored together.
    by_exponent: Array  # (64,) int32: how many columns' counts have each highest bit.
    shortlist: Array  # (SHORTLIST,) uint32: classes, the best first.
    deferred_columns: Array  # (columns + sides,) uint32: to be scored for the shortlist alone.
    deferred_counts: Array  # (2, columns + sides) float32: their counts, and those times weights.


class Neighbourhood(NamedTuple):
    """Scratch space for one word's counts by column. Each thread has its own, and writes it."""

    counts: Array  # (columns,) int64, zero between words.
    columns: Array  # (columns + 1,) uint32: those in use come first.
    self_loops: Array  # (sides,) int64: how often the word is its own neighbour.
    ranking: Ranking


@step
def gather_neighbours(state: State, graph: Graph, position: int, scratch: Neighbourhood) -> int:
    """Sum a word's neighbours by column into `scratch`, and return the number of columns in use.

    The other steps take that number as `used`.
    """
    word = graph.words[position]
    sides = len(scratch.self_loops)
    used = 0
    for side in range(sides):
        row = position * sides + side
        first_column = side * state.width
        total = 0
        scratch.self_loops[side] = 0
        for entry in range(np.uint64(graph.pointers[row]), np.uint64(graph.pointers[row + 1])):
            neighbour = graph.neighbours[entry]
            count = graph.counts[entry]
            total += count
            if neighbour == word and state.two_sided:
                scratch.self_loops[side] = count
                continue
            column = np.uint64(first_column + state.contexts[np.uint32(neighbour)])
            # Always write the column, but keep it only if it is new. That spares this hot loop
            # a branch that the processor could not predict.
            scratch.columns[np.uint64(used)] = column
            used += scratch.counts[column] == 0
            scratch.counts[column] += count
        if total:
            sum_column = first_column + state.width - 1
            scratch.columns[used] = sum_column
            scratch.counts[sum_column] = total
            used += 1
    return used


@step
def clear_neighbours(scratch: Neighbourhood, used: int) -> None:
    """Zero the gathered counts, for the next word."""
    for column in scratch.columns[:used]:
        scratch.counts[column] = 0
