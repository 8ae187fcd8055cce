"""Incremental merging: each sentence opens a cluster, and the cheapest pair is then merged."""

from wordclust_spark.arrays import Array
from wordclust_spark.cluster.entropy_kernels import LEAST_GAIN, rise
from wordclust_spark.cluster.merging.kernels import (
    Window,
    cheapest_pair,
    merge_slots,
    release_slot,
    set_cell,
)
from wordclust_spark.jit import as_int, kernel


@kernel
def merge_sentences(
    window: Window, rows: tuple[Array, Array, Array], roots: Array, parents: Array
) -> None:
    """`rows` is CSR over the window's columns. `parents`, shape (sentences,), becomes a forest.

    `roots`, shape (slots,), is scratch space.
    """
    pointers, columns, counts = rows
    free = 0
    for sentence in range(len(parents)):
        entries = range(pointers[sentence], pointers[sentence + 1])
        for entry in entries:
            set_cell(window, free, as_int(columns[entry]), counts[entry])
        window.active[free], roots[free], parents[sentence] = True, sentence, sentence
        if sentence + 1 < len(roots):
            free += 1
            continue
        kept, absorbed, _ = cheapest_pair(window)
        if kept == free:
            kept, absorbed = absorbed, kept
        if absorbed == free:  # The usual case, in which only the sentence's own columns change.
            for entry in entries:
                column = as_int(columns[entry])
                window.cells[column, free] = 0
                set_cell(window, kept, column, window.cells[column, kept] + counts[entry])
            release_slot(window, free)
        else:
            merge_slots(window, kept, absorbed)
        parents[roots[absorbed]], free = roots[kept], absorbed


@kernel
def move_sentences(
    window: Window, rows: tuple[Array, Array, Array], slots: Array, sizes: Array, gains: Array
) -> int:
    """Take each sentence out, and put it where it adds the least entropy. Returns the moves.

    Writes the window's cells but not its losses, `slots`, shape (sentences,), and `sizes`, shape
    (slots,). `gains`, shape (slots,), is scratch space.
    """
    pointers, columns, counts = rows
    moved = 0
    for sentence, current in enumerate(slots):
        if sizes[current] == 1:
            continue
        entries = range(pointers[sentence], pointers[sentence + 1])
        for slot in range(len(gains)):
            gains[slot] = LEAST_GAIN * (slot == current)
        for entry in entries:
            cells, weight = window.cells[columns[entry]], window.weights[columns[entry]]
            cells[current] -= counts[entry]
            for slot in range(len(gains)):
                gains[slot] += weight * rise(window.xlogx, cells[slot], counts[entry])
        best = current
        for slot in range(len(gains)):
            if window.active[slot] and gains[slot] > gains[best]:
                best = slot
        for entry in entries:
            window.cells[columns[entry], best] += counts[entry]
        sizes[current] -= 1
        sizes[best] += 1
        slots[sentence], moved = best, moved + (best != current)
    return moved
