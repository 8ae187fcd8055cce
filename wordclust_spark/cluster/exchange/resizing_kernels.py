"""Opening classes for the words that fit worst, and merging classes by least loss.

A whole class is scored and moved like one word, so the kernels of the sweep serve for both.
"""

from typing import NamedTuple

import numpy as np

from wordclust_spark.arrays import Array
from wordclust_spark.cluster.exchange.kernels import apply_move, move_counts, move_gain
from wordclust_spark.cluster.exchange.ranking_kernels import clear_scores, rank_candidates
from wordclust_spark.cluster.exchange.state_kernels import (
    Neighbourhood,
    State,
    clear_neighbours,
    gather_neighbours,
)
from wordclust_spark.cluster.graph import Graph
from wordclust_spark.jit import as_int, kernel, step


class Partners(NamedTuple):
    """Each class's cheapest merge, as of when it was last looked for."""

    classes: Array  # (classes,) int64
    losses: Array  # (classes,) float64: infinite for a class that is reserved or gone.


@kernel
def measure_misfits(
    state: State, graph: Graph, positions: Array, scratch: Neighbourhood, misfits: Array
) -> None:
    """Measure what each of these words would gain in a class of its own.

    `positions`, shape (n,), index the graph's words. `misfits`, shape (the graph's words,), is
    written at those positions. The state's last class must be empty.
    """
    empty_class = len(state.sizes) - 1
    for position in positions:
        current = as_int(state.classes[graph.words[position]])
        used = gather_neighbours(state, graph, position, scratch)
        alone = move_gain(state, scratch, used, current, empty_class)
        misfits[position] = alone - move_gain(state, scratch, used, current, current)
        clear_neighbours(scratch, used)


@kernel
def open_classes(
    state: State, graph: Graph, positions: Array, scratch: Neighbourhood, first_class: int
) -> None:
    """Move each of these words to an empty class, numbered from `first_class`.

    `positions`, shape (n,), index the graph's words. The state is written.
    """
    for number in range(len(positions)):
        position = positions[number]
        used = gather_neighbours(state, graph, position, scratch)
        apply_move(state, scratch, used, as_int(graph.words[position]), first_class + number)
        clear_neighbours(scratch, used)


@step
def gather_class(state: State, source: int, scratch: Neighbourhood) -> int:
    """Copy a class's counts into `scratch` as if it were one word, like `gather_neighbours`."""
    used = 0
    for side in range(len(scratch.self_loops)):
        scratch.self_loops[side] = 0
        for context in range(state.width):
            column = side * state.width + context
            count = state.table[source, column]
            if state.two_sided and context == source:
                scratch.self_loops[side] = count
            elif count > 0:
                scratch.columns[used] = column
                scratch.counts[column] = count
                used += 1
    return used


@kernel
def find_partners(state: State, sources: Array, scratch: Neighbourhood, partners: Partners) -> None:
    """Find the cheapest merge of each class in `sources`, shape (n,), with its exact loss.

    `partners` is written at those classes.
    """
    for source in sources:
        used = gather_class(state, source, scratch)
        unmerged = move_gain(state, scratch, used, source, source)
        partners.losses[source] = np.inf
        clear_scores(scratch)
        for candidate in rank_candidates(state, scratch, used, source, as_int(1)):
            loss = unmerged - move_gain(state, scratch, used, source, candidate)
            if candidate != source and loss < partners.losses[source]:
                partners.classes[source] = candidate
                partners.losses[source] = loss
        clear_neighbours(scratch, used)


@kernel
def merge_classes(state: State, scratch: Neighbourhood, kept: int, absorbed: int) -> None:
    """Pool two classes in the state's table and sizes.

    The caller must relabel the absorbed words.
    """
    used = gather_class(state, absorbed, scratch)
    move_counts(state, scratch, used, absorbed, kept)
    clear_neighbours(scratch, used)
    state.sizes[kept] += state.sizes[absorbed]
    state.sizes[absorbed] = 0
