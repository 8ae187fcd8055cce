"""One sweep of exchange clustering (Kneser and Ney 1993), in two halves.

`propose_moves` only reads the table, so any number of threads or tasks can run it at once.
`verify_moves` then scores each proposal against the live table, and applies those that gain.

Indices in hot loops are cast to unsigned types, so that Numba does not test for negative ones.
"""

import math
from typing import NamedTuple

import numpy as np

from wordclust_spark.arrays import Array
from wordclust_spark.cluster.entropy_kernels import LEAST_GAIN, xlogx_increase
from wordclust_spark.cluster.exchange.spelling_kernels import (
    CONCENTRATION,
    SIZE_PRIOR,
    SIZE_WEIGHT,
    Spelling,
    move_features,
    spelling_gain,
)
from wordclust_spark.cluster.graph import Graph
from wordclust_spark.counts.vocabulary import FIRST_WORD
from wordclust_spark.jit import as_int, kernel, step

STAY = -1  # The target of a word that does not move.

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


class Neighbourhood(NamedTuple):
    """Scratch space for one word's counts by column. Each thread has its own, and writes it."""

    counts: Array  # (columns,) int64, zero between words.
    columns: Array  # (columns + 1,) uint32: those in use come first.
    self_loops: Array  # (sides,) int64: how often the word is its own neighbour.
    singles: Array  # (4,) uint32: columns with a count of one, waiting to be scored together.
    scores: Array  # (padded classes,) float32: the approximate gain of each class.


class Noise(NamedTuple):
    """The annealing noise of one sweep. At a temperature of zero the sweep is greedy."""

    temperature: float
    seed: int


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


@step
def fast_log2(value: np.float32) -> np.float32:
    """Approximate log2 to within 2e-4, in a form that vectorizes.

    It is the float's exponent bits plus a polynomial in its mantissa, which lies in [1, 2).
    """
    bits = np.float32(value).view(np.int32)
    mantissa = np.int32((bits & np.int32(0x7FFFFF)) | np.int32(0x3F800000)).view(np.float32)
    polynomial = np.float32(0.62881573) + np.float32(-0.07915037) * mantissa
    polynomial = np.float32(-2.08106020) + polynomial * mantissa
    polynomial = np.float32(4.02837277) + polynomial * mantissa
    biased_exponent = np.float32(np.int32(bits >> np.int32(23)))
    # The constant holds the exponent's bias of 127, and the polynomial's constant term.
    return biased_exponent + np.float32(-129.4967738) + polynomial * mantissa


@step
def score_column(state: State, scratch: Neighbourhood, column: int) -> None:
    """Add twice a column's approximate gain, in bits and up to a constant, to every score.

    Adding n to a cell x raises x·ln x by n times the mean of ln + 1 over [x, x + n]. Half the
    logarithm of x(x + n) + n²/e² is that mean at x = 0 and for large x, and near it in between.
    Here it is written in terms of the ranking cell, which is x + COUNT_OFFSET or EMPTY_CELL.
    """
    added = np.float32(scratch.counts[column])
    factor = np.float32(state.weights[column]) * added
    linear_term = added - np.float32(1)
    constant_term = np.float32(EMPTY_CELL**2 * (added**2 - 1) - EMPTY_CELL * linear_term)
    cells = state.ranking_table[column]
    scores = scratch.scores
    for candidate in range(len(scores)):
        cell = cells[candidate]
        scores[candidate] += factor * fast_log2(cell * (cell + linear_term) + constant_term)


@step
def score_four_singles(state: State, scratch: Neighbourhood) -> None:
    """Score the four columns in `scratch.singles` in one pass, to take fewer logarithms.

    For a count of one, `score_column` comes down to the logarithm of the cell. So four columns of
    equal weight need only the logarithm of their product.
    """
    singles = scratch.singles
    scores = scratch.scores
    first = state.ranking_table[singles[0]]
    second = state.ranking_table[singles[1]]
    third = state.ranking_table[singles[2]]
    fourth = state.ranking_table[singles[3]]
    factor = np.float32(2 * state.weights[singles[0]])
    for candidate in range(len(scores)):
        product = first[candidate] * second[candidate] * third[candidate] * fourth[candidate]
        scores[candidate] += factor * fast_log2(product)


@step
def clear_scores(scratch: Neighbourhood) -> None:
    for candidate in range(len(scratch.scores)):
        scratch.scores[candidate] = 0


@step
def score_spelling(state: State, scratch: Neighbourhood, word: int) -> None:
    """Add twice the approximate `spelling_gain`, in bits, to every score."""
    spelling = state.spelling
    scores = scratch.scores
    factor_sum = np.float32(0)
    for kind in range(len(spelling.weights)):
        feature = spelling.features[word, kind]
        counts = spelling.counts[feature]
        prior = spelling.priors[feature]
        factor = np.float32(2 * spelling.weights[kind])
        factor_sum += factor
        for candidate in range(len(counts)):
            scores[candidate] += factor * fast_log2(counts[candidate] + prior)
    size_factor = np.float32(2 * SIZE_WEIGHT)
    for candidate in range(len(state.sizes)):
        size = np.float32(state.sizes[candidate])
        scores[candidate] += size_factor * fast_log2(size + np.float32(SIZE_PRIOR))
        scores[candidate] -= factor_sum * fast_log2(size + np.float32(CONCENTRATION))


@step
def rank_candidates(
    state: State, scratch: Neighbourhood, used: int, current: int
) -> tuple[int, int]:
    """Return the two other classes, not empty, with the best approximate gain.

    Where there are fewer than two, `current` fills the gap. The gains are added to the scores that
    `scratch` already holds.
    """
    scores = scratch.scores
    singles = scratch.singles
    waiting = 0
    for column in scratch.columns[:used]:
        same_weight = waiting == 0 or state.weights[column] == state.weights[singles[0]]
        if scratch.counts[column] == 1 and same_weight and state.weights[column] > 0:
            singles[waiting] = column
            waiting = (waiting + 1) % 4
            if waiting == 0:
                score_four_singles(state, scratch)
        else:
            score_column(state, scratch, column)
    for column in singles[:waiting]:
        score_column(state, scratch, column)

    best = second = current
    best_score = second_score = np.float32(-np.inf)
    scores[current] = -np.inf
    for candidate in range(np.uint64(FIRST_WORD), np.uint64(len(state.sizes))):
        score = scores[candidate]
        if score > second_score and state.sizes[candidate] > 0:
            if score > best_score:
                second = best
                second_score = best_score
                best = as_int(candidate)
                best_score = score
            else:
                second = as_int(candidate)
                second_score = score
    return best, second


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
        for candidate in rank_candidates(state, scratch, used, current):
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
