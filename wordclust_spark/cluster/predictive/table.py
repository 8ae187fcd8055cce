"""N(history, class): dense rows for the commonest histories, and sparse ones for the rest.

The dense table pools all rare histories in one more column. Splitting and merging, which only
guess at better classes, use that column. Moves and the score use the sparse rows in its place.
"""

import math
from collections.abc import Sequence

import numpy as np

from wordclust_spark.arrays import Array, offsets, ranges, xlogx
from wordclust_spark.cluster.class_table import fill_sums, side_tables
from wordclust_spark.cluster.exchange.state import (
    graph_table,
    make_neighbourhood,
    make_state,
    table_of,
)
from wordclust_spark.cluster.exchange.state_kernels import State
from wordclust_spark.cluster.graph import Graph, Side
from wordclust_spark.cluster.predictive import kernels
from wordclust_spark.cluster.predictive.kernels import Scratch, SparseRows
from wordclust_spark.lm.information import average_mutual_information

DENSE_CELLS = 8_000_000
POOLED = -2  # The pooled column's place in a side. Its sum comes last.


def dense_histories(ids: int, classes: int, sides: int) -> int:
    """How many of the lowest ids get a dense row."""
    return min(ids, max(1, DENSE_CELLS // (classes * sides)))


def make_table(
    head: Graph, tail_cells: list[Graph], classes: Array, sides: Sequence[Side], first_rare: int
) -> tuple[State, SparseRows]:
    """Count the dense and the sparse rows under `classes`, shape (ids,).

    The head's words are counted here, on top of the tail's counts. Each of `tail_cells` has
    histories as its words, and classes as their neighbours.
    """
    # All rare histories share one column. The extra id makes sure that the column exists.
    contexts = np.minimum(np.arange(len(classes) + 1), first_rare)
    table = graph_table(head, classes, contexts, len(sides))
    labels = np.arange(len(table))
    for cells in tail_cells:
        # Histories take the place of classes here, so this table comes out transposed.
        by_history = graph_table(
            cells.widened(), classes=contexts, contexts=labels, sides=len(sides)
        )
        table[:, :, :-1] += by_history[:, :, :-1].T
    state = make_state(fill_sums(table), classes, sides, two_sided=False)

    # A head word can add one class to each of its histories.
    head_rows = head.neighbours * len(sides) + head.entry_sides()
    spare_cells = np.bincount(head_rows, minlength=len(classes) * len(sides))
    rows = sparse_rows(tail_cells, spare_cells, sides, first_rare)
    kernels.add_words(rows, head, np.arange(len(head.words)), state.classes, 1)
    return state, rows


def sparse_rows(
    cells: list[Graph], spare_cells: Array, sides: Sequence[Side], first_rare: int
) -> SparseRows:
    """Pack the rare histories of `cells`, which are as in `make_table`, into sparse rows.

    `spare_cells`, shape (ids * sides,), says how many more cells each row must have space for.
    """
    lengths = np.zeros(len(spare_cells), np.int32)
    for graph in cells:
        lengths[graph.row_ids()] = np.diff(graph.pointers)
    capacities = lengths + spare_cells
    dense_rows = slice(first_rare * len(sides))
    lengths[dense_rows] = 0
    capacities[dense_rows] = 0
    starts = offsets(capacities)

    labels = np.empty(starts[-1], np.int32)
    counts = np.empty(starts[-1], np.int64)
    for graph in cells:
        rare = graph.take(np.flatnonzero(graph.words >= first_rare))
        places = ranges(starts[rare.row_ids()], np.diff(rare.pointers))
        labels[places] = rare.neighbours
        counts[places] = rare.counts
    return SparseRows(
        first_rare=first_rare,
        weights=np.array([side.weight for side in sides], np.float64),
        starts=starts,
        lengths=lengths,
        labels=labels,
        counts=counts,
    )


def without_pooled(state: State) -> State:
    """A state in which the pooled column has no weight. Its other arrays are those of `state`."""
    weights = state.weights.reshape(-1, state.width).copy()
    weights[:, POOLED] = 0
    return state._replace(weights=weights.ravel())


def make_scratch(state: State) -> Scratch:
    return Scratch(dense=make_neighbourhood(state), sparse_gains=np.zeros(len(state.sizes)))


def information(state: State, rows: SparseRows, sides: Sequence[Side]) -> float:
    """The mutual information, in bits, between a word's class and its history.

    It is that of the dense table, with the sparse rows' term in place of the pooled column's.
    """
    table = table_of(state)
    pooled = table[:, :, POOLED]
    pooled_nats = (xlogx(pooled).sum(axis=0) - xlogx(pooled.sum(axis=0))) @ rows.weights
    weighted_pairs = table[:, :, -1].sum(axis=0) @ rows.weights
    correction = kernels.log_likelihood(rows, state.xlogx) - pooled_nats
    return average_mutual_information(side_tables(table, sides)) + float(
        correction / weighted_pairs / math.log(2)
    )
