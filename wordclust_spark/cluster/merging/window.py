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
    """Refuse to go on if a window of so many classes would not fit in memory."""
    needed = BYTES_PER_CELL * classes**2 * (len(sides) + 1)
    require_memory(needed, f"Merging {classes:,} classes", cure)


def empty_window(weights: Array, slots: int, sides: int = 1, two_sided: bool = False) -> Window:
    """Allocate a window whose slots are all free.

    `weights`, shape (columns,), are the factors of each column's x·ln x in the likelihood.
    """
    return Window(
        cells=np.zeros((len(weights), slots), np.int64),
        partial=np.zeros((slots, slots)),
        corner=np.zeros((slots, slots)),
        active=np.zeros(slots, bool),
        weights=weights,
        xlogx=XLOGX,
        width=len(weights) // sides,
        two_sided=two_sided,
    )


def roots_of(parents: Array) -> Array:
    """Find every node's root in a forest, by pointer jumping. A root is its own parent."""
    while True:
        grandparents = parents[parents]
        if np.array_equal(grandparents, parents):
            return parents
        parents = grandparents


def class_window(table: Array, sides: Sequence[Side], two_sided: bool, reserved: int = 0) -> Window:
    """Load a class table into a window, and compute the loss of every merge.

    The first `reserved` classes are only contexts, and never merge.
    """
    weights = column_weights(sides, table.shape[2])
    window = empty_window(weights, slots=len(table), sides=len(sides), two_sided=two_sided)
    window.cells[:, reserved:] = table.reshape(len(table), -1)[reserved:].T
    window.active[reserved:] = True
    kernels.fill_losses(window, np.zeros(len(table), np.int64))
    return window


def merge_down(window: Window, keep: int, max_loss: float = np.inf) -> tuple[Array, Array]:
    """Merge the cheapest pairs until `keep` classes are left, or one would lose over `max_loss`.

    Returns the (kept, absorbed) slots of each merge, shape (merges, 2), and their losses.
    """
    most_merges = max(0, int(window.active.sum()) - keep)
    merges = np.zeros((most_merges, 2), np.int64)
    losses = np.zeros(most_merges)
    done = kernels.merge_cheapest(window, float(max_loss), merges, losses)
    return merges[:done], losses[:done]


class WordWindow:
    """Brown et al.'s window: `classes` classes, and one slot more for the next word."""

    def __init__(self, graph: Graph, sides: Sequence[Side], classes: int) -> None:
        """The graph's neighbours are positions in it or, beyond those, fixed contexts."""
        words = len(graph.words)
        slots = classes + 1
        fixed_contexts = max(0, int(graph.neighbours.max(initial=0)) - words + 1)
        # A side also has a column for the words still to come, and one for its sum.
        weights = column_weights(sides, width=slots + fixed_contexts + 2)
        self.graph = graph
        self.admitted = np.zeros(1, np.int64)  # An array, so that a checkpoint can fill it in.
        self.window = empty_window(weights, slots, len(sides), two_sided=True)
        self.members = Members(
            parents=np.zeros(words, np.int32),
            slots=np.zeros(words, np.int32),
            roots=np.zeros(slots, np.int32),
            counts=np.zeros(len(weights), np.int64),
        )

    @property
    def waiting(self) -> int:
        """How many words have not been admitted yet."""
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
