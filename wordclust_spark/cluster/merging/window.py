"""Merging given classes, or words that pass through a window of classes."""

from collections.abc import Iterator, Sequence

import numpy as np

from wordclust_spark.arrays import Array
from wordclust_spark.cluster.class_table import column_weights
from wordclust_spark.cluster.entropy_kernels import XLOGX
from wordclust_spark.cluster.graph import Graph, Side
from wordclust_spark.cluster.merging import kernels
from wordclust_spark.cluster.merging.kernels import Members, Window

WORDS_PER_STEP = 500


def _window(cells: Array, active: Array, sides: Sequence[Side], two_sided: bool) -> Window:
    slots, width = len(active), len(cells) // len(sides)
    partial, corner = np.zeros((slots, slots)), np.zeros((slots, slots))
    weights = column_weights(sides, width)
    return Window(cells, partial, corner, active, weights, XLOGX, width, two_sided)


def class_window(table: Array, sides: Sequence[Side], two_sided: bool, reserved: int = 0) -> Window:
    """A class table's classes, of which the first `reserved` are contexts that never merge."""
    cells = np.array(table.reshape(len(table), -1).T, order="C")
    cells[:, :reserved] = 0
    window = _window(cells, np.arange(len(table)) >= reserved, sides, two_sided)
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
        cells = np.zeros((len(sides) * (slots + fixed + 2), slots), np.int64)
        self.graph = graph
        self.window = _window(cells, np.zeros(slots, bool), sides, two_sided=True)
        forest = (np.zeros(size, np.int32) for size in (words, words, slots))
        self.members = Members(*forest, np.zeros(len(cells), np.int64))  # type: ignore[call-arg]

    def admit_all(self) -> Iterator[float]:
        """Yields the loss of the merges after every WORDS_PER_STEP words."""
        for first in range(0, len(self.graph.words), WORDS_PER_STEP):
            losses = np.zeros(min(WORDS_PER_STEP, len(self.graph.words) - first))
            kernels.merge_words(self.window, self.graph, self.members, first, losses)
            yield float(losses.sum())

    def slots(self) -> Array:
        """(words,): the slot of each word."""
        roots = self.members.parents
        while not np.array_equal(higher := roots[roots], roots):
            roots = higher
        return self.members.slots[roots]
