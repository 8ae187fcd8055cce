"""The lower part of a class's tree, by splitting its words in two again and again.

Merging costs too much for a class's many rare words. Splitting costs a word only one look at its
contexts for each bit.
"""

import math
from typing import NamedTuple

import numpy as np

from wordclust_spark.arrays import Array
from wordclust_spark.cluster.exchange.ranking_kernels import fast_log2
from wordclust_spark.jit import as_int, kernel, step

LOPSIDED = 0.9  # After two splits that leave this share of the words together, they are halved.
FREE = 2  # In place of a bit, for a word whose prefix has ended.
_INVERSE_E_SQUARED = 1 / math.e**2


class Words(NamedTuple):
    """One class's words by falling count, as CSR rows. Each side's sum is a column too."""

    pointers: Array  # (words + 1,) int64
    columns: Array  # (entries,) uint32
    counts: Array  # (entries,) float32
    weights: Array  # (columns,) float32: the factor of a column's x·ln x in the likelihood.
    prefix_bits: Array  # (first words, depth + 1) uint8: what their paths must start with.


class Halves(NamedTuple):
    """Scratch space for the two halves of a split, and for the ranges that are still to split."""

    cells: Array  # (columns, 2) float32, zero between splits.
    sizes: Array  # (2,) int64
    half_of: Array  # (words,) uint8
    buffer: Array  # (words,) int64: holds the second half while the members are sorted.
    stack: Array  # (words, 4) int64: start, stop, depth, and whether the last split was lopsided.


@step
def _add_word(words: Words, halves: Halves, word: int, half: int, sign: int) -> None:
    """Add a word's counts to a half, or with a sign of -1 take them out."""
    for entry in range(words.pointers[word], words.pointers[word + 1]):
        halves.cells[words.columns[entry], half] += np.float32(sign) * words.counts[entry]
    halves.sizes[half] += sign
    halves.half_of[word] = half


@step
def _approximate_gain(cell: np.float32, added: np.float32) -> np.float32:
    """Twice the growth of x·log2 x for each added count, up to a constant.

    The exchange search's `_mean_square` explains the approximation.
    """
    cell = max(cell, np.float32(0))  # Taking a word out may round below zero.
    return fast_log2(cell * (cell + added) + np.float32(_INVERSE_E_SQUARED) * added * added)


@step
def _better_half(words: Words, halves: Halves, word: int) -> int:
    """The half in which the word, which is in neither, gives the higher likelihood.

    A tie goes to the smaller half.
    """
    lead = np.float32(0)  # Of half 1 over half 0.
    for entry in range(words.pointers[word], words.pointers[word + 1]):
        column = words.columns[entry]
        count = words.counts[entry]
        first, second = halves.cells[column, 0], halves.cells[column, 1]
        difference = _approximate_gain(second, count) - _approximate_gain(first, count)
        lead += words.weights[column] * count * difference
    if lead == 0:
        return as_int(halves.sizes[1] < halves.sizes[0])
    return as_int(lead > 0)


@step
def _prefix_bit(words: Words, word: int, depth: int) -> int:
    """The bit that a word's path must have at this depth, or FREE."""
    if word < len(words.prefix_bits) and depth < words.prefix_bits.shape[1]:
        return as_int(words.prefix_bits[word, depth])
    return as_int(FREE)


@step
def _split(words: Words, halves: Halves, members: Array, depth: int) -> None:
    """Put each member into a half: by its prefix, or else where it fits better.

    Below the prefixes, the two commonest members start the halves, and a second pass lets every
    member change sides. `members`, shape (n,), are words by falling count. `halves` is written.
    """
    has_prefix = _prefix_bit(words, members[0], depth) != FREE
    for place in range(len(members)):
        word = members[place]
        half = _prefix_bit(words, word, depth)
        if not has_prefix and place < 2:
            half = place
        elif half == FREE:
            half = _better_half(words, halves, word)
        _add_word(words, halves, word, half, as_int(1))
    if has_prefix or len(members) == 2:
        return
    for word in members:
        half = as_int(halves.half_of[word])
        if halves.sizes[half] > 1:
            _add_word(words, halves, word, half, as_int(-1))
            _add_word(words, halves, word, _better_half(words, halves, word), as_int(1))


@step
def _sort_and_clear(words: Words, halves: Halves, members: Array) -> int:
    """Sort `members` stably by half, in place, and return the size of the first half.

    The same pass clears `halves` for the next split.
    """
    first_size = 0
    second_size = 0
    for word in members:
        for entry in range(words.pointers[word], words.pointers[word + 1]):
            halves.cells[words.columns[entry], 0] = 0
            halves.cells[words.columns[entry], 1] = 0
        if halves.half_of[word] == 0:
            members[first_size] = word
            first_size += 1
        else:
            halves.buffer[second_size] = word
            second_size += 1
    for place in range(second_size):
        members[first_size + place] = halves.buffer[place]
    halves.sizes[0] = halves.sizes[1] = 0
    return first_size


@step
def _push(halves: Halves, pending: int, start: int, stop: int, depth: int, lopsided: bool) -> int:
    """Push a range of the order if it has words to split, and return the stack's new height."""
    if stop - start < 2:
        return pending
    halves.stack[pending, 0] = start
    halves.stack[pending, 1] = stop
    halves.stack[pending, 2] = depth
    halves.stack[pending, 3] = lopsided
    return pending + 1


@kernel
def grow_tree(words: Words, halves: Halves, order: Array, forks: Array) -> None:
    """Build a binary tree over the words, by splitting them until each stands alone.

    `order`, shape (words,) and at first ascending, is sorted into the leaves from left to right.
    `forks`, shape (words + 1,), gets at i the depth where the paths of leaves i - 1 and i part.
    """
    pending = _push(halves, 0, 0, len(order), 0, False)
    while pending:
        pending -= 1
        start, stop, depth, was_lopsided = halves.stack[pending]
        members = order[start:stop]
        _split(words, halves, members, depth)
        is_free = _prefix_bit(words, members[0], depth) == FREE
        lopsided = is_free and max(halves.sizes[0], halves.sizes[1]) > LOPSIDED * len(members)
        if lopsided and was_lopsided:
            for place in range(len(members)):
                halves.half_of[members[place]] = 0 if place < len(members) // 2 else 1
        middle = start + _sort_and_clear(words, halves, members)
        forks[middle] = depth
        pending = _push(halves, pending, start, middle, depth + 1, lopsided)
        pending = _push(halves, pending, middle, stop, depth + 1, lopsided)
