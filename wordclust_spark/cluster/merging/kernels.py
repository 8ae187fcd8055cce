"""The loss of merging any two classes, kept up to date cell by cell (Ushioda 1996, section 2.1).

The loss is a sum over columns, and a column in which either class has no count adds nothing. So
every change to the table is made through `set_cell`, in O(slots), and a word that joins or a
merge costs only as many such calls as it has non-zero cells.
"""

from typing import NamedTuple

import numpy as np

from wordclust_spark.arrays import Array
from wordclust_spark.cluster.entropy_kernels import lookup_xlogx
from wordclust_spark.cluster.graph import Graph
from wordclust_spark.jit import as_int, kernel, step


class Window(NamedTuple):
    """Classes in slots. A column is side * width + context, and a side's last is its sum.

    In a two-sided window the first contexts are the slots themselves. The kernels write
    `cells`, `partial`, `corner` and `active`.
    """

    cells: Array  # (columns, slots) int64, zero for a slot that is not active.
    partial: Array  # (slots, slots): the loss of (a, b) is partial[a, b] + partial[b, a] ...
    corner: Array  # ... + corner[a, b], for the four cells in which a and b meet each other.
    active: Array  # (slots,) bool
    weights: Array  # (columns,) float64: the factor of a column's x·ln x in the likelihood.
    xlogx: Array  # XLOGX.
    width: int  # The columns of a side.
    two_sided: bool


class Members(NamedTuple):
    """Which words have joined which slot, as a union-find forest. Every array is written."""

    parents: Array  # (words,) int32
    slots: Array  # (words,) int32: the slot of each root.
    roots: Array  # (slots,) int32
    counts: Array  # (columns,) int64: scratch space, zero between words.


@step
def pooling_gain(window: Window, first: int, second: int) -> float:
    """How much the sum of x·ln x grows when two cells become one."""
    table = window.xlogx
    pooled = lookup_xlogx(table, first + second)
    return pooled - lookup_xlogx(table, first) - lookup_xlogx(table, second)


@step
def set_cell(window: Window, slot: int, column: int, count: int) -> None:
    """Set one cell to `count`, and update the loss of merging its slot with every other."""
    cells = window.cells[column]
    losses = window.partial[slot]
    table = window.xlogx
    old_count = cells[slot]
    weight = window.weights[column]
    change_alone = lookup_xlogx(table, count) - lookup_xlogx(table, old_count)
    for other in range(len(cells)):
        cell = cells[other]
        if cell > 0:
            change_pooled = lookup_xlogx(table, count + cell) - lookup_xlogx(
                table, old_count + cell
            )
            losses[other] -= weight * (change_pooled - change_alone)
    cells[slot] = count


@step
def refresh_corner(window: Window, slot: int) -> None:
    """Recompute the `corner` terms between one slot and every other.

    Merging classes a and b pools the 2×2 cells between them into one. Summing by column treats
    those as two pairs on each side, and the corner term makes up the difference.
    """
    if not window.two_sided:
        return
    cells = window.cells
    for other in range(len(window.active)):
        loss = 0.0
        for side_start in range(0, len(cells), 2 * window.width):  # The right sides.
            # With a for `slot` and b for `other`, ab counts a followed by b.
            aa = cells[side_start + slot, slot]
            ab = cells[side_start + other, slot]
            ba = cells[side_start + slot, other]
            bb = cells[side_start + other, other]
            counted = pooling_gain(window, aa, ba) + pooling_gain(window, ab, bb)
            loss += window.weights[side_start] * (counted - pooling_gain(window, aa + ab, ba + bb))
        window.corner[slot, other] = window.corner[other, slot] = loss


@kernel
def fill_losses(window: Window, nonzero_slots: Array) -> None:
    """Compute the loss of every merge from the cells. The window's losses must be zero before.

    `nonzero_slots`, shape (slots,) int64, is scratch space.
    """
    table = window.xlogx
    for column in range(len(window.cells)):
        cells = window.cells[column]
        weight = window.weights[column]
        nonzero_count = 0
        for slot in range(len(cells)):
            cell = cells[slot]
            if cell > 0:
                losses = window.partial[slot]
                alone = lookup_xlogx(table, cell)
                for index in range(nonzero_count):
                    other = np.uint64(nonzero_slots[index])
                    pooled = lookup_xlogx(table, cell + cells[other]) - alone
                    losses[other] -= weight * (pooled - lookup_xlogx(table, cells[other]))
                nonzero_slots[nonzero_count] = slot
                nonzero_count += 1
    for slot in range(len(window.active)):
        refresh_corner(window, slot)


@step
def cheapest_pair(window: Window) -> tuple[int, int, float]:
    """Find the two active slots whose merge loses least. Returns (lower, higher, loss)."""
    kept = 0
    absorbed = 0
    least_loss = np.inf
    for second in range(len(window.active)):
        if window.active[second]:
            losses = window.partial[second]
            corners = window.corner[second]
            for first in range(second):
                loss = losses[first] + window.partial[first, second] + corners[first]
                if loss < least_loss and window.active[first]:
                    kept, absorbed = first, second
                    least_loss = loss
    return kept, absorbed, least_loss


@step
def release_slot(window: Window, slot: int) -> None:
    """Mark a slot as free, and clear its losses. Its cells must be zero already."""
    window.active[slot] = False
    for other in range(len(window.active)):
        window.partial[slot, other] = window.partial[other, slot] = 0


@step
def merge_slots(window: Window, kept: int, absorbed: int) -> None:
    """Add one slot's counts to another's, as a class and as a context, and release it."""
    cells = window.cells
    for column in range(len(cells)):
        count = cells[column, absorbed]
        if count > 0:
            cells[column, absorbed] = 0
            set_cell(window, kept, column, cells[column, kept] + count)
    if window.two_sided:
        for side_start in range(0, len(cells), window.width):
            absorbed_column = side_start + absorbed
            kept_column = side_start + kept
            for slot in range(len(window.active)):
                count = cells[absorbed_column, slot]
                if count > 0:
                    set_cell(window, slot, absorbed_column, as_int(0))
                    set_cell(window, slot, kept_column, cells[kept_column, slot] + count)
    release_slot(window, absorbed)
    refresh_corner(window, kept)


@kernel
def merge_cheapest(window: Window, max_loss: float, merges: Array, losses: Array) -> int:
    """Merge the cheapest pair up to n times, until one costs over `max_loss`. Returns how often.

    `merges`, shape (n, 2), is written with the (kept, absorbed) slots, and `losses`, shape (n,),
    with their losses.
    """
    for number in range(len(merges)):
        kept, absorbed, loss = cheapest_pair(window)
        if loss > max_loss:
            return number
        merge_slots(window, kept, absorbed)
        merges[number, 0] = kept
        merges[number, 1] = absorbed
        losses[number] = loss
    return len(merges)


@step
def root_of(parents: Array, word: int) -> int:
    """Find a word's root, and halve the path to it in `parents`, shape (words,)."""
    while parents[word] != word:
        parents[word] = parents[parents[word]]
        word = as_int(parents[word])
    return word


@step
def admit_word(window: Window, graph: Graph, members: Members, word: int, slot: int) -> None:
    """Put the next word into a free slot, as a class of its own.

    Words still to come share the first context after the slots; fixed contexts follow it.
    """
    word_count = len(graph.words)
    slot_count = len(window.active)
    width = window.width
    sides = len(window.cells) // width
    waiting_context = slot_count
    members.parents[word] = word
    members.slots[word] = slot
    members.roots[slot] = word

    for side in range(sides):
        row = word * sides + side
        for entry in range(graph.pointers[row], graph.pointers[row + 1]):
            neighbour = as_int(graph.neighbours[entry])
            if neighbour <= word:
                context = as_int(members.slots[root_of(members.parents, neighbour)])
            elif neighbour < word_count:
                context = waiting_context
            else:
                context = waiting_context + 1 + neighbour - word_count
            members.counts[side * width + context] += graph.counts[entry]
            members.counts[side * width + width - 1] += graph.counts[entry]

    for column in range(len(members.counts)):
        count = members.counts[column]
        if count > 0:
            members.counts[column] = 0
            set_cell(window, slot, column, count)
            other = column % width
            if other < slot_count and other != slot:
                # The other class has so far counted these pairs among the words to come.
                mirror_start = ((column // width) ^ 1) * width
                waiting_column = mirror_start + waiting_context
                set_cell(window, other, mirror_start + slot, count)
                set_cell(window, other, waiting_column, window.cells[waiting_column, other] - count)
    window.active[slot] = True
    refresh_corner(window, slot)


@kernel
def merge_words(
    window: Window, graph: Graph, members: Members, first_word: int, losses: Array
) -> None:
    """Admit n words from `first_word` on, and merge the cheapest pair whenever no slot is free.

    `losses`, shape (n,), is written with the loss of the merge that follows each word. A neighbour
    is a word's position in the graph or, from the number of words on, a fixed context.
    """
    for number in range(len(losses)):
        word = first_word + number
        free_slot = 0
        while window.active[free_slot]:
            free_slot += 1
        admit_word(window, graph, members, word, free_slot)
        if word >= len(window.active) - 1:
            kept, absorbed, loss = cheapest_pair(window)
            losses[number] = loss
            merge_slots(window, kept, absorbed)
            members.parents[members.roots[absorbed]] = members.roots[kept]
