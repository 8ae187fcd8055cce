"""Moves under N(history, class), whose rows are dense for common histories and else sparse.

The dense rows are an exchange `State`, and its kernels score them. These add the sparse rows.
"""

import math
from typing import NamedTuple

import numpy as np

from wordclust_spark.arrays import Array
from wordclust_spark.cluster.entropy_kernels import LEAST_GAIN, lookup_xlogx, xlogx_increase
from wordclust_spark.cluster.exchange.kernels import STAY, Noise, apply_move, noisy_gain
from wordclust_spark.cluster.exchange.ranking_kernels import least_high_count, rank_candidates
from wordclust_spark.cluster.exchange.state_kernels import (
    Neighbourhood,
    State,
    clear_neighbours,
    gather_neighbours,
)
from wordclust_spark.cluster.graph import Graph
from wordclust_spark.counts.vocabulary import FIRST_WORD
from wordclust_spark.jit import as_int, kernel, step

_SCORE_PER_NAT = 2 / math.log(2)  # `rank_candidates` scores twice the gain, in bits.


class SparseRows(NamedTuple):
    """The non-zero counts of each rare history. A row is history * sides + side."""

    first_rare: int  # Histories with lower ids are dense, and have no cells here.
    weights: Array  # (sides,) float64
    starts: Array  # (rows + 1,) int64: where the space reserved for a row's cells begins.
    lengths: Array  # (rows,) int32: how much of that space is in use.
    labels: Array  # (capacity,) int32: a cell's class. A row's cells have no order.
    counts: Array  # (capacity,) int64


class Scratch(NamedTuple):
    """Scratch space for one word. Each thread has its own, and writes it."""

    dense: Neighbourhood  # For the word's counts in the dense rows.
    sparse_gains: Array  # (classes,) float64


@step
def _add_count(rows: SparseRows, row: int, label: int, amount: int) -> None:
    """Add `amount` to the cell of class `label` in a row.

    A new cell is appended, so the row must have space left. One that falls to zero is removed.
    """
    cell = rows.starts[row]
    end = cell + rows.lengths[row]
    while cell < end and rows.labels[cell] != label:
        cell += 1
    if cell == end:
        rows.labels[cell] = label
        rows.counts[cell] = amount
        rows.lengths[row] += 1
        return
    rows.counts[cell] += amount
    if rows.counts[cell] == 0:
        rows.labels[cell] = rows.labels[end - 1]
        rows.counts[cell] = rows.counts[end - 1]
        rows.lengths[row] -= 1


@step
def _add_word(rows: SparseRows, graph: Graph, position: int, label: int, sign: int) -> None:
    """Count a word's rare histories under class `label`, or with a sign of -1 take them out."""
    sides = len(rows.weights)
    for side in range(sides):
        graph_row = position * sides + side
        for entry in range(graph.pointers[graph_row], graph.pointers[graph_row + 1]):
            history = as_int(graph.neighbours[entry])
            if history >= rows.first_rare:
                _add_count(rows, history * sides + side, label, sign * graph.counts[entry])


@kernel
def add_words(rows: SparseRows, graph: Graph, positions: Array, classes: Array, sign: int) -> None:
    """Count these words under `classes`, shape (ids,), or with a sign of -1 take them out.

    `positions`, shape (n,), index the graph's words. `rows` is written.
    """
    for position in positions:
        _add_word(rows, graph, position, as_int(classes[graph.words[position]]), sign)


@kernel
def relabel(rows: SparseRows, new_labels: Array) -> None:
    """Give every cell its class's new number, and pool the cells that then agree.

    `new_labels` has the shape (old classes,). Each row is rewritten in place, from its front.
    """
    for row in range(len(rows.lengths)):
        end = rows.starts[row] + rows.lengths[row]
        rows.lengths[row] = 0
        for cell in range(rows.starts[row], end):
            _add_count(rows, row, as_int(new_labels[rows.labels[cell]]), rows.counts[cell])


@kernel
def log_likelihood(rows: SparseRows, xlogx: Array) -> float:
    """The weighted sum of N(history, class) · ln P(class | history) over the sparse rows.

    `xlogx` is XLOGX.
    """
    nats = 0.0
    for row in range(len(rows.lengths)):
        total = 0
        joint = 0.0
        for cell in range(rows.starts[row], rows.starts[row] + rows.lengths[row]):
            total += rows.counts[cell]
            joint += lookup_xlogx(xlogx, rows.counts[cell])
        side = row % len(rows.weights)
        nats += rows.weights[side] * (joint - lookup_xlogx(xlogx, total))
    return nats


@step
def _sparse_gains(
    state: State, rows: SparseRows, graph: Graph, position: int, gains: Array
) -> None:
    """Compute each class's exact gain from the word's rare histories.

    `gains`, shape (classes,), is written. A gain is relative to a class that follows none of those
    histories, so only the rows' non-zero cells need a visit.
    """
    current = state.classes[graph.words[position]]
    sides = len(rows.weights)
    for label in range(len(gains)):
        gains[label] = 0
    for side in range(sides):
        graph_row = position * sides + side
        for entry in range(graph.pointers[graph_row], graph.pointers[graph_row + 1]):
            row = as_int(graph.neighbours[entry]) * sides + side
            added = graph.counts[entry]
            gain_in_empty_cell = lookup_xlogx(state.xlogx, added)
            start = np.uint64(rows.starts[row])
            for cell in range(start, start + np.uint64(rows.lengths[row])):
                label = rows.labels[cell]
                others = rows.counts[cell] - (added if label == current else 0)
                gain = xlogx_increase(state.xlogx, others, added) - gain_in_empty_cell
                gains[np.uint32(label)] += rows.weights[side] * gain


@kernel
def propose_moves(
    state: State,
    rows: SparseRows,
    graph: Graph,
    positions: Array,
    noise: Noise,
    scratch: Scratch,
    targets: Array,
) -> None:
    """Find the best other class, or STAY, for each of these words. The table is only read.

    `positions`, shape (n,), index the graph's words. `targets`, shape (the graph's words,) int32,
    is written at those positions.
    """
    dense, sparse_gains = scratch
    for position in positions:
        word = as_int(graph.words[position])
        current = as_int(state.classes[word])
        targets[position] = STAY
        if word < FIRST_WORD or state.sizes[current] == 1:
            continue
        _sparse_gains(state, rows, graph, position, sparse_gains)
        for label in range(len(sparse_gains)):
            dense.ranking.scores[label] = _SCORE_PER_NAT * sparse_gains[label]
        used = gather_neighbours(state, graph, position, dense)
        staying = noisy_gain(state, dense, used, word, current, noise) + sparse_gains[current]
        best_gain = staying + LEAST_GAIN
        least_count = least_high_count(dense, used)
        for candidate in rank_candidates(state, dense, used, current, least_count):
            gain = noisy_gain(state, dense, used, word, candidate, noise) + sparse_gains[candidate]
            if gain > best_gain:
                targets[position] = candidate
                best_gain = gain
        clear_neighbours(dense, used)


@kernel
def verify_moves(
    state: State,
    rows: SparseRows,
    graph: Graph,
    positions: Array,
    noise: Noise,
    scratch: Scratch,
    targets: Array,
) -> int:
    """Apply the proposals that still gain and empty no class, and return their number.

    The arguments are those of `propose_moves`, but `targets` is read, and the state and the rows
    are written.
    """
    dense, sparse_gains = scratch
    moved = 0
    for position in positions:
        word = as_int(graph.words[position])
        current = as_int(state.classes[word])
        target = as_int(targets[position])
        if target == STAY or state.sizes[current] == 1:
            continue
        _sparse_gains(state, rows, graph, position, sparse_gains)
        used = gather_neighbours(state, graph, position, dense)
        staying = noisy_gain(state, dense, used, word, current, noise) + sparse_gains[current]
        moving = noisy_gain(state, dense, used, word, target, noise) + sparse_gains[target]
        if moving > staying + LEAST_GAIN:
            apply_move(state, dense, used, word, target)
            _add_word(rows, graph, position, current, as_int(-1))
            _add_word(rows, graph, position, target, as_int(1))
            moved += 1
        clear_neighbours(dense, used)
    return moved
