"""Making the arrays that the exchange kernels work on."""

import math
from collections.abc import Sequence

import numpy as np

from wordclust_spark.arrays import Array, aligned_zeros
from wordclust_spark.cluster.class_table import column_weights, fill_sums
from wordclust_spark.cluster.entropy_kernels import XLOGX
from wordclust_spark.cluster.exchange.ranking_kernels import SHORTLIST
from wordclust_spark.cluster.exchange.spelling import NO_SPELLING
from wordclust_spark.cluster.exchange.state_kernels import Neighbourhood, Ranking, State
from wordclust_spark.cluster.exchange.table_kernels import add_to_table, fill_ranking_table
from wordclust_spark.cluster.graph import Graph, Side

LANES = 64  # With rows padded to this, the ranking loop has no scalar remainder.
BYTES_PER_CELL = 32  # The table, the ranking table, and the copies made while merging.


def make_state(table: Array, classes: Array, sides: Sequence[Side], two_sided: bool) -> State:
    """Build the kernels' state from a class table and its `classes`, shape (ids,).

    The state takes over `table`, and copies `classes`.
    """
    class_count, _, width = table.shape
    cells = table.reshape(class_count, -1)
    padded_classes = math.ceil(class_count / LANES) * LANES
    ranking_table = aligned_zeros(cells.shape[1], padded_classes)
    fill_ranking_table(cells, ranking_table)
    classes = classes.astype(np.int32)
    if two_sided:
        contexts = classes  # The same array, so that a word's move changes it as a context too.
    else:
        context_count = width - 1
        neighbours = np.arange(max(len(classes), context_count), dtype=np.int32)
        # Neighbours past the table's last context share that one.
        contexts = np.minimum(neighbours, context_count - 1)
    return State(
        table=cells,
        ranking_table=ranking_table,
        weights=column_weights(sides, width),
        classes=classes,
        contexts=contexts,
        sizes=np.bincount(classes, minlength=class_count),
        xlogx=XLOGX,
        width=width,
        two_sided=two_sided,
        spelling=NO_SPELLING,
    )


def graph_table(graph: Graph, classes: Array, contexts: Array, sides: int) -> Array:
    """Count the class table of a graph. `contexts` gives each neighbour's column in a side."""
    class_count = int(classes.max()) + 1
    context_count = int(contexts.max()) + 1
    table = np.zeros((class_count, sides, context_count + 1), np.int64)
    add_to_table(graph, classes.astype(np.int32), contexts.astype(np.int32), table)
    return fill_sums(table)


def table_of(state: State) -> Array:
    """View the state's table in the shape (classes, sides, contexts + 1)."""
    return state.table.reshape(len(state.sizes), -1, state.width)


def make_neighbourhood(state: State) -> Neighbourhood:
    """Allocate one thread's scratch space."""
    columns, padded_classes = state.ranking_table.shape
    sides = columns // state.width
    ranking = Ranking(
        scores=aligned_zeros(1, padded_classes)[0],
        singles=np.zeros(4, np.uint32),
        by_exponent=np.zeros(64, np.int32),
        shortlist=np.zeros(SHORTLIST, np.uint32),
        deferred_columns=np.zeros(columns + sides, np.uint32),
        deferred_counts=np.zeros((2, columns + sides), np.float32),
    )
    return Neighbourhood(
        counts=np.zeros(columns, np.int64),
        columns=np.zeros(columns + 1, np.uint32),  # `gather_neighbours` writes one place ahead.
        self_loops=np.zeros(sides, np.int64),
        ranking=ranking,
    )
