"""The tail: all words but the most frequent, which stay in cached blocks and move blindly.

A round is two jobs. In the first, every tail word moves at once against the broadcast table
(Uszkoreit and Brants 2008), and only class numbers return. The second counts the table and the
head's sums anew, so the driver always knows the exact likelihood.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from wordclust_spark.arrays import Array, narrowed, tally
from wordclust_spark.cluster.exchange.head import fixed_rows, head_graph, summed_rows
from wordclust_spark.cluster.exchange.kernels import STAY, Noise, State, propose_moves
from wordclust_spark.cluster.exchange.spelling import damped, with_spelling
from wordclust_spark.cluster.exchange.state import (
    graph_table,
    make_neighbourhood,
    make_state,
    table_of,
)
from wordclust_spark.cluster.graph import Graph, Side, assign_blocks, graph_blocks, join_graphs
from wordclust_spark.cluster.problem import FEWEST_ENTRIES_PER_BLOCK, Problem
from wordclust_spark.cluster.spelling import WordFeatures
from wordclust_spark.engine.base import Blocks, in_threads, thread_count

ENTRIES_PER_BLOCK = 8_000_000


@dataclass(frozen=True)
class SparseTable:
    """A class table's non-zero cells."""

    shape: tuple[int, ...]
    cells: Array  # Positions in the flattened table, in order.
    counts: Array

    @classmethod
    def of(cls, table: Array) -> "SparseTable":
        cells = np.flatnonzero(table > 0)
        return cls(table.shape, narrowed(cells), narrowed(table.reshape(-1)[cells]))

    def dense(self) -> Array:
        table = np.zeros(self.shape, np.int64)
        table.reshape(-1)[self.cells] = self.counts
        return table

    def __add__(self, other: "SparseTable") -> "SparseTable":
        cells = np.concatenate([self.cells, other.cells])
        cells, counts = tally(cells, np.concatenate([self.counts, other.counts]))
        return SparseTable(self.shape, cells, narrowed(counts))


@dataclass(frozen=True)
class Snapshot:
    """What the tail moves against."""

    table: SparseTable
    classes: Array
    sides: Sequence[Side]
    two_sided: bool
    features: WordFeatures | None

    @classmethod
    def of(
        cls, state: State, sides: Sequence[Side], features: WordFeatures | None = None
    ) -> "Snapshot":
        table = SparseTable.of(table_of(state))
        return cls(table, narrowed(state.classes), sides, state.two_sided, features)

    @cached_property
    def state(self) -> State:
        state = make_state(self.table.dense(), self.classes, self.sides, self.two_sided)
        return with_spelling(state, self.features)


@dataclass(frozen=True)
class Recount:
    """Some blocks' share of the table, and their head words' tail neighbours by class."""

    table: SparseTable
    summed: list[Graph]

    def __add__(self, other: "Recount") -> "Recount":
        return Recount(self.table + other.table, self.summed + other.summed)


def block_count(problem: Problem, most_entries: int = ENTRIES_PER_BLOCK) -> int:
    """--blocks, or a multiple of the cores. Blocks do not change the result, so cores may count."""
    cores = min(problem.engine.cores, problem.entries // FEWEST_ENTRIES_PER_BLOCK + 1)
    waves = -(-problem.entries // (cores * most_entries))
    return min(problem.settings.blocks or waves * cores, problem.words)


@contextmanager
def cached_tail(problem: Problem, head: int) -> Iterator["Tail"]:
    """Regroup the pairs by word, and keep them in blocks until the `with` block ends."""
    owners = assign_blocks(problem.counts.vocabulary.size, block_count(problem))
    graphs = graph_blocks(problem.engine, problem.counts, problem.sides, owners)
    if problem.settings.spelling:
        graphs = graphs.expand(lambda block: [damped(block)])
    with graphs.cached() as blocks:
        fixed = join_graphs(blocks.map(partial(fixed_rows, head)))
        fixed = fixed.take(np.argsort(fixed.words))
        yield Tail(blocks, owners, fixed, problem.sides)


@dataclass(frozen=True)
class Tail:
    """All words' neighbours in blocks, and the two jobs that run on them."""

    blocks: Blocks[Graph]
    owners: Array  # (ids,): the block of each word.
    fixed: Graph  # The head, without the neighbours that are summed by class.
    sides: Sequence[Side]

    def move(self, state: State, noise: Noise, features: WordFeatures | None = None) -> Array:
        """(ids,): the classes after every tail word has gone where it alone would gain most."""
        head = len(self.fixed.words)
        snapshot = Snapshot.of(state, self.sides, features)
        chosen = self.blocks.map(partial(_choose_classes, snapshot, head, noise))
        return chosen_classes(state, self.owners, chosen)

    def recount(self, classes: Array) -> tuple[State, Graph]:
        """The state for these classes, shape (ids,), and the head's graph that goes with it."""
        count = partial(_recount_block, narrowed(classes), len(self.fixed.words))
        total = self.blocks.sum(count, int(self.owners.max()) + 1)
        state = make_state(total.table.dense(), classes, self.sides, two_sided=True)
        return state, head_graph(self.fixed, total.summed, classes)


def chosen_classes(state: State, owners: Array, chosen: list[Array]) -> Array:
    """(ids,): the classes that each block chose for its words, but with no class empty."""
    classes = state.classes.copy()
    classes[np.argsort(owners, kind="stable")] = np.concatenate(chosen)
    # A class that all its words have left gets its most frequent one back.
    while len(empty := np.flatnonzero(np.bincount(classes, minlength=len(state.sizes)) == 0)):
        classes[np.argmax(state.classes == empty[0])] = empty[0]
    return classes


def _choose_classes(snapshot: Snapshot, head: int, noise: Noise, block: Graph) -> Array:
    state = snapshot.state
    targets = np.full(len(block.words), STAY, np.int32)
    first_in_tail = int(np.searchsorted(block.words, head))
    threads = thread_count()

    def propose(thread: int) -> None:
        positions = np.arange(first_in_tail + thread, len(targets), threads)
        propose_moves(state, block, positions, noise, make_neighbourhood(state), targets)

    in_threads(propose, range(threads))
    return narrowed(np.where(targets == STAY, state.classes[block.words], targets))


def _recount_block(classes: Array, head: int, block: Graph) -> tuple[int, Recount]:
    classes = classes.astype(np.int32)
    table = SparseTable.of(graph_table(block, classes, classes, block.sides))
    number = int(block.words[0])  # The first ids are dealt to the blocks in order.
    return number, Recount(table, [summed_rows(head, classes, block)])
