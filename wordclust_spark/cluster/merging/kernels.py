"""The loss of merging any two classes, kept up to date cell by cell (Ushioda 1996, section 2.1).

The loss is a sum over columns, and a column in which either class has no count adds nothing. So
every change to the table is made through `set_cell`, in O(slots), and a word that joins or a
merge costs only as many such calls as it has non-zero cells.
"""

from typing import NamedTuple

import numpy as np

from wordclust_spark.arrays import Array
from wordclust_spark.cluster.entropy_kernels import entropy_term
from wordclust_spark.cluster.graph import Graph
from wordclust_spark.jit import as_int, kernel, step


class Window(NamedTuple):
    """Classes in slots. A column is side * width + context, and a side's last is its sum.

    In a two-sided window the first contexts are the slots themselves. Every array is written.
    """

    cells: Array  # (columns, slots) int64, zero for a slot that is not active.
    partial: Array  # (slots, slots): the loss of (a, b) is partial[a, b] + partial[b, a] ...
    corner: Array  # ... + corner[a, b], for the four cells in which a and b meet each other.
    active: Array  # (slots,) bool
    weights: Array  # (columns,) float64
    xlogx: Array
    width: int
    two_sided: bool


class Members(NamedTuple):
    """Which words have joined which slot, as a union-find forest."""

    parents: Array  # (words,) int32
    slots: Array  # (words,) int32: the slot of each root.
    roots: Array  # (slots,) int32
    counts: Array  # (columns,) int64: scratch space, zero between words.


@step
def pooling(window: Window, first: int, second: int) -> float:
    """How much the sum of x·ln x grows when two cells become one."""
    table = window.xlogx
    pooled = entropy_term(table, first + second)
    return pooled - entropy_term(table, first) - entropy_term(table, second)


@step
def set_cell(window: Window, slot: int, column: int, count: int) -> None:
    cells, losses, table = window.cells[column], window.partial[slot], window.xlogx
    old, weight = cells[slot], window.weights[column]
    own = entropy_term(table, count) - entropy_term(table, old)
    for other in range(len(cells)):
        cell = cells[other]
        if cell > 0:
            pooled = entropy_term(table, count + cell) - entropy_term(table, old + cell)
            losses[other] -= weight * (pooled - own)
    cells[slot] = count


@step
def refresh_corner(window: Window, slot: int) -> None:
    """Summing by column treats the 2×2 cells between two classes as two pairs on each side."""
    cells = window.cells
    for other in range(len(window.active) * window.two_sided):
        loss = 0.0
        for first in range(0, len(cells), 2 * window.width):
            aa, ab = cells[first + slot, slot], cells[first + other, slot]
            ba, bb = cells[first + slot, other], cells[first + other, other]
            counted = pooling(window, aa, ba) + pooling(window, ab, bb)
            loss += window.weights[first] * (counted - pooling(window, aa + ab, ba + bb))
        window.corner[slot, other] = window.corner[other, slot] = loss


@kernel
def fill_losses(window: Window, holders: Array) -> None:
    """All losses from the cells. `holders`, shape (slots,) int64, is scratch space."""
    table = window.xlogx
    for column in range(len(window.cells)):
        cells, weight, held = window.cells[column], window.weights[column], 0
        for slot in range(len(cells)):
            cell = cells[slot]
            if cell > 0:
                losses, own = window.partial[slot], entropy_term(table, cell)
                for index in range(held):
                    other = np.uint64(holders[index])
                    pooled = entropy_term(table, cell + cells[other]) - own
                    losses[other] -= weight * (pooled - entropy_term(table, cells[other]))
                holders[held] = slot
                held += 1
    for slot in range(len(window.active)):
        refresh_corner(window, slot)


@step
def cheapest_pair(window: Window) -> tuple[int, int, float]:
    kept, absorbed, least = 0, 0, np.inf
    for second in range(len(window.active)):
        if window.active[second]:
            losses, corners = window.partial[second], window.corner[second]
            for first in range(second):
                loss = losses[first] + window.partial[first, second] + corners[first]
                if loss < least and window.active[first]:
                    kept, absorbed, least = first, second, loss
    return kept, absorbed, least


@step
def release_slot(window: Window, slot: int) -> None:
    """Its cells must be zero already."""
    window.active[slot] = False
    for other in range(len(window.active)):
        window.partial[slot, other] = window.partial[other, slot] = 0


@step
def merge_slots(window: Window, kept: int, absorbed: int) -> None:
    cells = window.cells
    for column in range(len(cells)):
        count = cells[column, absorbed]
        if count > 0:
            cells[column, absorbed] = 0
            set_cell(window, kept, column, cells[column, kept] + count)
    for first in range(0, len(cells) * window.two_sided, window.width):
        for slot in range(len(window.active)):
            count = cells[first + absorbed, slot]
            if count > 0:
                set_cell(window, slot, first + absorbed, as_int(0))
                set_cell(window, slot, first + kept, cells[first + kept, slot] + count)
    release_slot(window, absorbed)
    refresh_corner(window, kept)


@kernel
def merge_cheapest(window: Window, most_loss: float, merges: Array, losses: Array) -> int:
    """Fill `merges`, shape (n, 2), with (kept, absorbed) slots until one costs over `most_loss`."""
    for number in range(len(merges)):
        kept, absorbed, loss = cheapest_pair(window)
        if loss > most_loss:
            return number
        merge_slots(window, kept, absorbed)
        merges[number, 0], merges[number, 1], losses[number] = kept, absorbed, loss
    return len(merges)


@step
def root_of(parents: Array, word: int) -> int:
    while parents[word] != word:
        parents[word] = parents[parents[word]]
        word = as_int(parents[word])
    return word


@step
def admit_word(window: Window, graph: Graph, members: Members, word: int, slot: int) -> None:
    """Words still to come share the first context after the slots; fixed contexts follow it."""
    words, slots, width = len(graph.words), len(window.active), window.width
    members.parents[word], members.slots[word], members.roots[slot] = word, slot, word
    sides = len(window.cells) // width
    for side in range(sides):
        row = word * sides + side
        for entry in range(graph.pointers[row], graph.pointers[row + 1]):
            neighbour = as_int(graph.neighbours[entry])
            context = slots + max(0, neighbour - words + 1)
            if neighbour <= word:
                context = members.slots[root_of(members.parents, neighbour)]
            members.counts[side * width + context] += graph.counts[entry]
            members.counts[side * width + width - 1] += graph.counts[entry]
    for column in range(len(members.counts)):
        count = members.counts[column]
        if count > 0:
            members.counts[column] = 0
            set_cell(window, slot, column, count)
            other, mirror = column % width, (column // width ^ 1) * width
            if other < slots and other != slot:
                set_cell(window, other, mirror + slot, count)
                set_cell(window, other, mirror + slots, window.cells[mirror + slots, other] - count)
    window.active[slot] = True
    refresh_corner(window, slot)


@kernel
def merge_words(window: Window, graph: Graph, members: Members, first: int, losses: Array) -> None:
    """Admit one word for each of `losses`, and merge the cheapest pair when no slot is free.

    A neighbour is a word's position in the graph or, from the number of words on, a fixed context.
    """
    for number in range(len(losses)):
        free = 0
        while window.active[free]:
            free += 1
        admit_word(window, graph, members, first + number, free)
        if first + number >= len(window.active) - 1:
            kept, absorbed, losses[number] = cheapest_pair(window)
            merge_slots(window, kept, absorbed)
            members.parents[members.roots[absorbed]] = members.roots[kept]
