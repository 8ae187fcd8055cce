"""Merging given classes, or words that pass through a window of classes."""

from collections.abc import Sequence

import numpy as np

from wordclust_spark.arrays import Array
from wordclust_spark.cluster.class_table import column_weights
from wordclust_spark.cluster.entropy_kernels import XLOGX
from wordclust_spark.cluster.graph import Graph, Side
from wordclust_spark.cluster.merging import kernels
from wordclust_spark.cluster.merging.kernels import Members, Window
from wordclust_spark.memory import require_memory

WORDS_PER_STEP = 500
BYTES_PER_CELL = 24


def check_memory(classes: int, sides: Sequence[Side], cure: str) -> None:
    needed = BYTES_PER_CELL * classes**2 * (len(sides) + 1)
    require_memory(needed, f"Merging {classes:,} classes", cure)


def empty_window(weights: Array, slots: int, sides: int = 1, two_sided: bool = False) -> Window:
    """`weights`, shape (columns,), are the factors of each column's x·ln x in the likelihood."""
    cells, active = np.zeros((len(weights), slots), np.int64), np.zeros(slots, bool)
    partial, corner = np.zeros((slots, slots)), np.zeros((slots, slots))
    return Window(cells, partial, corner, active, weights, XLOGX, len(weights) // sides, two_sided)


def roots_of(parents: Array) -> Array:
    while not np.array_equal(higher := parents[parents], parents):
        parents = higher
    return parents


def class_window(table: Array, sides: Sequence[Side], two_sided: bool, reserved: int = 0) -> Window:
    """A class table's classes, of which the first `reserved` are contexts that never merge."""
    window = empty_window(column_weights(sides, table.shape[2]), len(table), len(sides), two_sided)
    window.cells[:, reserved:] = table.reshape(len(table), -1)[reserved:].T
    window.active[reserved:] = True
    kernels.fill_losses(window, np.zeros(len(table), np.int64))
    return window


def merge_down(window: Window, keep: int, most_loss: float = np.inf) -> tuple[Array, Array]:
    """The (kept, absorbed) slots of each merge until `keep` classes are left, and its loss."""
    most = max(0, int(window.active.sum()) - keep)
    merges, losses = np.zeros((most, 2), np.int64), np.zeros(most)
    done = kernels.merge_cheapest(window, float(most_loss), merges, losses)
    return merges[:done], losses[:done]


class WordWindow:
    """Brown et al.'s window: `classes` classes, and one slot more for the next word."""

    def __init__(self, graph: Graph, sides: Sequence[Side], classes: int) -> None:
        """The graph's neighbours are positions in it or, beyond those, fixed contexts."""
        words, slots = len(graph.words), classes + 1
        fixed = max(0, int(graph.neighbours.max(initial=0)) - words + 1)
        weights = column_weights(sides, slots + fixed + 2)
        self.graph, self.admitted = graph, np.zeros(1, np.int64)
        self.window = empty_window(weights, slots, len(sides), two_sided=True)
        parents, slot_of, roots = (np.zeros(size, np.int32) for size in (words, words, slots))
        self.members = Members(parents, slot_of, roots, np.zeros(len(weights), np.int64))

    @property
    def waiting(self) -> int:
        return len(self.graph.words) - int(self.admitted[0])

    def state(self) -> dict[str, Array]:
        """The arrays that change, for a checkpoint."""
        window = {
            name: getattr(self.window, name) for name in ("cells", "partial", "corner", "active")
        }
        return window | self.members._asdict() | {"admitted": self.admitted}

    def admit_more(self) -> Array:
        """Let the next words in, and return the loss of the merge that followed each."""
        losses = np.zeros(min(WORDS_PER_STEP, self.waiting))
        kernels.merge_words(self.window, self.graph, self.members, int(self.admitted[0]), losses)
        self.admitted += len(losses)
        return losses

    def slots(self) -> Array:
        """(words,): the slot of each word."""
        return self.members.slots[roots_of(self.members.parents)]
