"""Summing a graph's counts by class."""

import numpy as np

from wordclust_spark.arrays import Array
from wordclust_spark.cluster.exchange.state_kernels import COUNT_OFFSET, EMPTY_CELL
from wordclust_spark.cluster.graph import Graph
from wordclust_spark.jit import kernel

ROWS_PER_TILE = 16  # A cache line of the ranking table's cells.


@kernel
def add_to_table(graph: Graph, classes: Array, contexts: Array, table: Array) -> None:
    """Add every entry of the graph to its cell of a class table, but not to the table's sums.

    `table`, shape (classes, sides, contexts + 1), is written. `classes`, shape (ids,), gives each
    word's row, and `contexts`, shape (neighbours,), each neighbour's column within a side.
    """
    sides = table.shape[1]
    for position in range(len(graph.words)):
        for side in range(sides):
            row = position * sides + side
            cells = table[classes[graph.words[position]], side]
            for entry in range(np.uint64(graph.pointers[row]), np.uint64(graph.pointers[row + 1])):
                context = contexts[np.uint32(graph.neighbours[entry])]
                cells[np.uint32(context)] += graph.counts[entry]


@kernel
def fill_ranking_table(table: Array, ranking_table: Array) -> None:
    """Transpose `table`, shape (classes, columns), into ranking cells, a tile at a time.

    All of `ranking_table`, shape (columns, padded classes), is written.
    """
    for first_row in range(0, ranking_table.shape[1], ROWS_PER_TILE):
        for column in range(len(ranking_table)):
            for row in range(first_row, first_row + ROWS_PER_TILE):
                count = table[row, column] if row < len(table) else 0
                ranking_table[column, row] = count + COUNT_OFFSET if count else EMPTY_CELL


@kernel
def sum_tail_neighbours(graph: Graph, head_size: int, classes: Array, sums: Array) -> None:
    """Sum by class the neighbours that are in the tail, for the first rows of the graph.

    `sums`, shape (those rows, classes), is added to. `classes` has the shape (ids,).
    """
    for row in range(len(sums)):
        cells = sums[row]
        for entry in range(np.uint64(graph.pointers[row]), np.uint64(graph.pointers[row + 1])):
            neighbour = graph.neighbours[entry]
            if neighbour >= head_size:
                cells[np.uint32(classes[np.uint32(neighbour)])] += graph.counts[entry]
