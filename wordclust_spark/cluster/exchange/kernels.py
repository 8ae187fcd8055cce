"""One sweep of exchange clustering (Kneser and Ney 1993), in two halves.

`propose_moves` only reads the table, so any number of threads or tasks can run it at once.
`verify_moves` then scores each proposal against the live table, and applies those that gain.
"""

import math
from typing import NamedTuple

import numpy as np

from wordclust_spark.arrays import Array
from wordclust_spark.cluster.entropy_kernels import LEAST_GAIN, xlogx_increase
from wordclust_spark.cluster.exchange.ranking_kernels import (
    clear_scores,
    least_high_count,
    rank_candidates,
    score_spelling,
)
from wordclust_spark.cluster.exchange.spelling_kernels import move_features, spelling_gain
from wordclust_spark.cluster.exchange.state_kernels import (
    COUNT_OFFSET,
    EMPTY_CELL,
    Neighbourhood,
    State,
    clear_neighbours,
    gather_neighbours,
)
from wordclust_spark.cluster.graph import Graph
from wordclust_spark.counts.vocabulary import FIRST_WORD
from wordclust_spark.jit import as_int, kernel, step

STAY = -1  # The target of a word that does not move.


class Noise(NamedTuple):
    """The annealing noise of one sweep. At a temperature of zero the sweep is greedy."""

    temperature: float
    seed: int


@step
def _insertion_gain(xlogx: Array, cell: int, added: int, already_in: bool) -> float:
    """How much a word's count `added` raises a cell's x·ln x. The cell may already hold it."""
    without_word = cell - added if already_in else cell
    return xlogx_increase(xlogx, without_word, added)


@step
def move_gain(state: State, scratch: Neighbourhood, used: int, current: int, target: int) -> float:
    """The exact log-likelihood of putting the word into `target`, once it has left `current`."""
    cells = state.table[target]
    is_current = target == current
    gain = 0.0
    for column in scratch.columns[:used]:
        added = scratch.counts[column]
        cell_gain = _insertion_gain(state.xlogx, cells[column], added, is_current)
        gain += state.weights[column] * cell_gain
    if state.two_sided:
        for side in range(0, len(scratch.self_loops), 2):
            correction = _shared_cell_correction(state, scratch, side, current, target)
            gain += state.weights[side * state.width] * correction
    return gain


@step
def _shared_cell_correction(
    state: State, scratch: Neighbourhood, side: int, current: int, target: int
) -> float:
    """Correct `move_gain` for cells in which the word is both the class and the context.

    `side` is a right side, and side + 1 its mirror.
    """
    xlogx = state.xlogx
    cells = state.table[target]
    counts = scratch.counts
    right = side * state.width  # The first column of each of the two sides.
    left = (side + 1) * state.width
    is_current = target == current

    # The cell (target, target) gets the pairs of both sides and the self-loops at once, whereas
    # `move_gain` has added each side by itself.
    diagonal = cells[right + target]
    followers = counts[right + target]
    predecessors = counts[left + target]
    together = followers + predecessors + scratch.self_loops[side]
    correction = _insertion_gain(xlogx, diagonal, together, is_current)
    correction -= _insertion_gain(xlogx, diagonal, followers, is_current)
    correction -= _insertion_gain(xlogx, diagonal, predecessors, is_current)

    # The cells between `target` and `current` lose the pairs in which the word is the context.
    if not is_current:
        for column, leaving in ((right + current, predecessors), (left + current, followers)):
            correction += xlogx_increase(xlogx, cells[column] - leaving, counts[column])
            correction -= xlogx_increase(xlogx, cells[column], counts[column])
    return correction


@step
def gumbel(noise: Noise, word: int, candidate: int) -> float:
    """Draw standard Gumbel noise from a hash, so that it is the same on any thread or machine."""
    mixed = np.uint64(noise.seed + (word << 24) + candidate) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(32))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(29))) * np.uint64(0x94D049BB133111EB)
    # The top 23 bits give a number strictly between 0 and 1.
    uniform = (np.float32(mixed >> np.uint64(41)) + np.float32(0.5)) / np.float32(1 << 23)
    return -math.log(-math.log(uniform))


@step
def noisy_gain(
    state: State, scratch: Neighbourhood, used: int, word: int, target: int, noise: Noise
) -> float:
    """The `move_gain`, plus any `spelling_gain`, plus annealing noise.

    The noise grows with the square root of the word's count.
    """
    current = as_int(state.classes[word])
    gain = move_gain(state, scratch, used, current, target)
    if len(state.spelling.weights):
        gain += spelling_gain(state.spelling, state.sizes, word, current, target)
    if noise.temperature > 0:
        weighted_pairs = 0.0
        for side in range(len(scratch.self_loops)):
            side_total = scratch.counts[(side + 1) * state.width - 1]
            weighted_pairs += state.weights[side * state.width] * side_total
        gain += noise.temperature * math.sqrt(weighted_pairs / 2) * gumbel(noise, word, target)
    return gain


@step
def _add_to_cell(state: State, row: int, column: int, amount: int) -> None:
    """Add to one cell of the table, and bring the ranking table's copy up to date."""
    row_index = np.uint64(row)
    column_index = np.uint64(column)
    state.table[row_index, column_index] += amount
    count = state.table[row_index, column_index]
    state.ranking_table[column_index, row_index] = count + COUNT_OFFSET if count else EMPTY_CELL


@step
def move_counts(state: State, scratch: Neighbourhood, used: int, source: int, target: int) -> None:
    """Take the gathered counts out of one class's cells, and add them to another's.

    In a two-sided model the word is also its neighbours' context, so their cells change too.
    """
    for label, sign in ((source, -1), (target, 1)):
        side = 0
        for column in scratch.columns[:used]:
            amount = sign * scratch.counts[column]
            _add_to_cell(state, label, as_int(column), amount)
            while column >= (side + 1) * state.width:  # The columns come side by side.
                side += 1
            if state.two_sided:
                context = column - side * state.width
                if context < state.width - 1:
                    mirror_side = side ^ 1
                    _add_to_cell(state, context, mirror_side * state.width + label, amount)
                else:  # The side's sum comes once, so the self-loops move with it.
                    self_loops = sign * scratch.self_loops[side]
                    _add_to_cell(state, label, side * state.width + label, self_loops)


@step
def apply_move(state: State, scratch: Neighbourhood, used: int, word: int, target: int) -> None:
    """Move the word whose neighbours are gathered to `target`, and update all counts."""
    source = as_int(state.classes[word])
    move_counts(state, scratch, used, source, target)
    move_features(state.spelling, word, source, target)
    state.sizes[source] -= 1
    state.sizes[target] += 1
    state.classes[word] = target


@kernel
def propose_moves(
    state: State,
    graph: Graph,
    positions: Array,
    noise: Noise,
    scratch: Neighbourhood,
    targets: Array,
) -> None:
    """Find the best other class, or STAY, for each of these words. The state is only read.

    `positions`, shape (n,), index the graph's words. `targets`, shape (the graph's words,) int32,
    is written at those positions.
    """
    for position in positions:
        word = as_int(graph.words[position])
        current = as_int(state.classes[word])
        targets[position] = STAY
        if word < FIRST_WORD or state.sizes[current] == 1:
            continue
        used = gather_neighbours(state, graph, position, scratch)
        best_gain = noisy_gain(state, scratch, used, word, current, noise) + LEAST_GAIN
        clear_scores(scratch)
        if len(state.spelling.weights):
            score_spelling(state, scratch, word)
        least_count = least_high_count(scratch, used)
        for candidate in rank_candidates(state, scratch, used, current, least_count):
            gain = noisy_gain(state, scratch, used, word, candidate, noise)
            if gain > best_gain:
                targets[position] = candidate
                best_gain = gain
        clear_neighbours(scratch, used)


@kernel
def verify_moves(
    state: State,
    graph: Graph,
    positions: Array,
    noise: Noise,
    scratch: Neighbourhood,
    targets: Array,
) -> int:
    """Apply the proposals that still gain and empty no class, and return their number.

    The arguments are those of `propose_moves`, but `targets` is read and the state is written.
    """
    moved = 0
    for position in positions:
        word = as_int(graph.words[position])
        target = as_int(targets[position])
        current = as_int(state.classes[word])
        if target == STAY or state.sizes[current] == 1:
            continue
        used = gather_neighbours(state, graph, position, scratch)
        staying = noisy_gain(state, scratch, used, word, current, noise)
        moving = noisy_gain(state, scratch, used, word, target, noise)
        if moving > staying + LEAST_GAIN:
            apply_move(state, scratch, used, word, target)
            moved += 1
        clear_neighbours(scratch, used)
    return moved
