"""Ranking all classes for a word by approximate gains, in loops of vector instructions.

A score is twice the gain in bits, up to a constant. A word with many kinds of neighbour is first
scored on its highest counts, and only a shortlist of classes is then scored on the others.
"""

import numpy as np

from wordclust_spark.arrays import Array
from wordclust_spark.cluster.exchange.spelling_kernels import CONCENTRATION, SIZE_PRIOR, SIZE_WEIGHT
from wordclust_spark.cluster.exchange.state_kernels import (
    COUNT_OFFSET,
    EMPTY_CELL,
    Neighbourhood,
    Ranking,
    State,
)
from wordclust_spark.counts.vocabulary import FIRST_WORD
from wordclust_spark.jit import as_int, step

SHORTLIST = 12
# All classes are scored on at least so many of a word's columns, and on one in FIRST_SHARE.
FEWEST_FIRST_COLUMNS = 20
FIRST_SHARE = 16

# On [0, 1), log2(1 + f) is within 2e-4 of this polynomial, whose constant term comes first.
_LOG2 = (0.00020413, 1.43609808, -0.66951523, 0.31221425, -0.07915037)
_MANTISSA_BITS = 23
_EXPONENT_BIAS = 127


@step
def _exponent_and_fraction(value: np.float32) -> tuple[np.float32, np.float32]:
    """A float's exponent with its bias, and the whole number that its mantissa's bits spell."""
    bits = np.float32(value).view(np.int32)
    exponent = np.int32(bits >> np.int32(_MANTISSA_BITS))
    return np.float32(exponent), np.float32(np.int32(bits - (exponent << _MANTISSA_BITS)))


@step
def _scaled_log2(factor: np.float32, value: np.float32) -> np.float32:
    """factor · log2(value), to within 2e-4 of the factor and up to a constant multiple of it.

    The factor goes into the coefficients, which a loop then keeps in registers.
    """
    exponent, fraction = _exponent_and_fraction(value)
    unit = np.float32(2.0**-_MANTISSA_BITS)
    polynomial = factor * np.float32(_LOG2[4]) * unit * unit * unit * unit
    polynomial = factor * np.float32(_LOG2[3]) * unit * unit * unit + polynomial * fraction
    polynomial = factor * np.float32(_LOG2[2]) * unit * unit + polynomial * fraction
    polynomial = factor * np.float32(_LOG2[1]) * unit + polynomial * fraction
    return factor * exponent + polynomial * fraction


@step
def fast_log2(value: np.float32) -> np.float32:
    """Approximate log2 to within 2e-4, in a form that vectorizes."""
    return _scaled_log2(np.float32(1), value) + np.float32(_LOG2[0] - _EXPONENT_BIAS)


@step
def _mean_square(cell: np.float32, added: np.float32) -> np.float32:
    """The number whose logarithm is the score for each of `added` counts in this ranking cell.

    Adding n to a cell x raises x·ln x by n times the mean of ln + 1 over [x, x + n]. Half the
    logarithm of x(x + n) + n²/e² is that mean at x = 0 and for large x, and near it in between.
    Here it is written in terms of the ranking cell, which is x + COUNT_OFFSET or EMPTY_CELL.
    """
    empty = np.float32(EMPTY_CELL)
    linear_term = added - np.float32(1)
    constant_term = empty * linear_term * (empty * added + np.float32(EMPTY_CELL - 1))
    return cell * (cell + linear_term) + constant_term


@step
def _score_column(state: State, ranking: Ranking, column: int, count: int) -> None:
    """Add to every class's score for putting this count into its cell of the column."""
    added = np.float32(count)
    factor = np.float32(state.weights[column]) * added
    cells = state.ranking_table[column]
    scores = ranking.scores
    for candidate in range(len(scores)):
        scores[candidate] += _scaled_log2(factor, _mean_square(cells[candidate], added))


@step
def _score_four_singles(state: State, ranking: Ranking) -> None:
    """Score the four columns in `ranking.singles` in one pass, to take fewer logarithms.

    For a count of one, `_score_column` comes down to the logarithm of the cell. So four columns of
    equal weight need only the logarithm of their product.
    """
    singles = ranking.singles
    scores = ranking.scores
    first = state.ranking_table[singles[0]]
    second = state.ranking_table[singles[1]]
    third = state.ranking_table[singles[2]]
    fourth = state.ranking_table[singles[3]]
    factor = np.float32(2 * state.weights[singles[0]])
    for candidate in range(len(scores)):
        product = first[candidate] * second[candidate] * third[candidate] * fourth[candidate]
        scores[candidate] += _scaled_log2(factor, product)


@step
def clear_scores(scratch: Neighbourhood) -> None:
    for candidate in range(len(scratch.ranking.scores)):
        scratch.ranking.scores[candidate] = 0


@step
def score_spelling(state: State, scratch: Neighbourhood, word: int) -> None:
    """Add twice the approximate `spelling_gain`, in bits, to every score."""
    spelling = state.spelling
    scores = scratch.ranking.scores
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
def least_high_count(scratch: Neighbourhood, used: int) -> int:
    """The highest power of two that the counts of enough columns reach, to choose a shortlist."""
    sums = len(scratch.self_loops)
    wanted = max(FEWEST_FIRST_COLUMNS, used // FIRST_SHARE) + sums
    if used < 2 * wanted:
        return 1
    by_exponent = scratch.ranking.by_exponent
    for exponent in range(len(by_exponent)):
        by_exponent[exponent] = 0
    for column in scratch.columns[:used]:
        bits = np.float32(scratch.counts[column]).view(np.int32)
        by_exponent[np.uint32((bits >> _MANTISSA_BITS) - _EXPONENT_BIAS)] += 1
    exponent = 0
    reaching = used
    while reaching - by_exponent[exponent] >= wanted:
        reaching -= by_exponent[exponent]
        exponent += 1
    return 1 << exponent


@step
def rank_candidates(
    state: State, scratch: Neighbourhood, used: int, current: int, least_count: int
) -> tuple[int, int]:
    """Return the two other classes, not empty, with the best scores.

    Where there are fewer than two, `current` fills the gap. The scores start from those that
    `scratch` already holds. Counts below `least_count` bear on the shortlist alone.
    """
    ranking = scratch.ranking
    scores = ranking.scores
    shortlist = ranking.shortlist
    deferred = _score_high_counts(state, scratch, used, least_count)
    last_place = as_int(SHORTLIST - 1 if deferred else 1)
    for place in range(SHORTLIST):
        shortlist[place] = current
    scores[current] = -np.inf
    lowest = scores[current]
    for candidate in range(np.uint64(FIRST_WORD), np.uint64(len(state.sizes))):
        if scores[candidate] > lowest and state.sizes[candidate] > 0:
            _insert(ranking, as_int(candidate), last_place)
            lowest = scores[shortlist[last_place]]
    if deferred:
        for place in range(SHORTLIST):
            listed = as_int(shortlist[place])
            scores[listed] += _deferred_score(state.table[listed], ranking, deferred)
            _insert(ranking, listed, place)
    return as_int(shortlist[0]), as_int(shortlist[1])


@step
def _insert(ranking: Ranking, candidate: int, last_place: int) -> None:
    """Put a class in order among the shortlist's first ones, which overwrites the `last_place`."""
    shortlist = ranking.shortlist
    score = ranking.scores[np.uint64(candidate)]
    place = np.uint64(last_place)
    while place and score > ranking.scores[shortlist[place - np.uint64(1)]]:
        shortlist[place] = shortlist[place - np.uint64(1)]
        place -= np.uint64(1)
    shortlist[place] = candidate


@step
def _score_high_counts(state: State, scratch: Neighbourhood, used: int, least_count: int) -> int:
    """Score all classes as if the word had no lower counts, and defer the difference.

    Returns the number of deferred columns.
    """
    ranking = scratch.ranking
    singles = ranking.singles
    waiting = 0
    deferred = as_int(0)
    left_out = 0  # Of this side, whose sum is its last column.
    for column in scratch.columns[:used]:
        count = scratch.counts[column]
        weight = state.weights[column]
        is_sum = weight <= 0
        if is_sum and left_out:
            _score_column(state, ranking, column, count - left_out)
            _defer(ranking, deferred, column, count - left_out, -weight)
            _defer(ranking, deferred + 1, column, count, weight)
            deferred += 2
            left_out = 0
        elif not is_sum and count < least_count:
            _defer(ranking, deferred, column, count, weight)
            deferred += 1
            left_out += count
        elif not is_sum and count == 1 and (waiting == 0 or weight == state.weights[singles[0]]):
            singles[waiting] = column
            waiting = (waiting + 1) % 4
            if waiting == 0:
                _score_four_singles(state, ranking)
        else:
            _score_column(state, ranking, column, count)
    for column in singles[:waiting]:
        _score_column(state, ranking, column, as_int(1))
    return deferred


@step
def _defer(ranking: Ranking, place: int, column: int, count: int, weight: float) -> None:
    ranking.deferred_columns[np.uint64(place)] = column
    ranking.deferred_counts[0, np.uint64(place)] = count
    ranking.deferred_counts[1, np.uint64(place)] = count * weight


@step
def _deferred_score(counts: Array, ranking: Ranking, deferred: int) -> np.float32:
    """What the deferred columns add to the score of the class whose row of the table this is."""
    score = np.float32(0)
    for place in range(np.uint64(deferred)):
        count = np.float32(counts[ranking.deferred_columns[place]])
        cell = count + min(np.float32(COUNT_OFFSET), count + np.float32(EMPTY_CELL))
        square = _mean_square(cell, ranking.deferred_counts[0, place])
        score += ranking.deferred_counts[1, place] * fast_log2(square)
    return score
