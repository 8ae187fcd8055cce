"""The tail: all words but the most frequent, which stay in cached blocks and move blindly.

A round is two jobs. In the first, every tail word moves at once against the broadcast table
(Uszkoreit and Brants 2008), and only class numbers return. The second counts the table and the
head's sums anew, so the driver always knows the exact likelihood.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from wordclust_spark.arrays import Array, narrowed, tally
from wordclust_spark.cluster.exchange.head import fixed_rows, head_graph, summed_rows
from wordclust_spark.cluster.exchange.kernels import STAY, Noise, propose_moves
from wordclust_spark.cluster.exchange.spelling import damped, with_spelling
from wordclust_spark.cluster.exchange.state import (
    graph_table,
    make_neighbourhood,
    make_state,
    table_of,
)
from wordclust_spark.cluster.exchange.state_kernels import State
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
    """A compact copy of the state, which is broadcast for the tail to move against."""

    table: SparseTable
    classes: Array  # (ids,)
    sides: Sequence[Side]
    two_sided: bool
    features: WordFeatures | None

    @classmethod
    def of(
        cls, state: State, sides: Sequence[Side], features: WordFeatures | None = None
    ) -> "Snapshot":
        return cls(
            table=SparseTable.of(table_of(state)),
            classes=narrowed(state.classes),
            sides=sides,
            two_sided=state.two_sided,
            features=features,
        )

    @cached_property
    def state(self) -> State:
        """The full state, rebuilt once for all blocks that share this copy."""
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
    """Choose the number of blocks: --blocks, or the least multiple of the cores that is enough.

    Blocks do not change the result, so their number may depend on the cores.
    """
    cores = min(problem.engine.cores, problem.entry_count // FEWEST_ENTRIES_PER_BLOCK + 1)
    waves = math.ceil(problem.entry_count / (cores * most_entries))
    return min(problem.settings.blocks or waves * cores, problem.word_count)


@contextmanager
def cached_tail(problem: Problem, head_size: int) -> Iterator["Tail"]:
    """Regroup the pairs by word, and keep them in blocks until the `with` block ends."""
    owners = assign_blocks(problem.counts.vocabulary.size, block_count(problem))
    graphs = graph_blocks(problem.engine, problem.counts, problem.sides, owners)
    if problem.settings.spelling:
        graphs = graphs.expand(lambda block: [damped(block)])
    with graphs.cached() as blocks:
        fixed = join_graphs(blocks.map(partial(fixed_rows, head_size)))
        fixed = fixed.take(np.argsort(fixed.words))
        yield Tail(blocks=blocks, owners=owners, fixed=fixed, sides=problem.sides)


@dataclass(frozen=True)
class Tail:
    """All words' neighbours in blocks, and the two jobs that run on them."""

    blocks: Blocks[Graph]
    owners: Array  # (ids,): the block of each word.
    fixed: Graph  # The head, without the neighbours that are summed by class.
    sides: Sequence[Side]

    def move(self, state: State, noise: Noise, features: WordFeatures | None = None) -> Array:
        """(ids,): the classes after every tail word has gone where it alone would gain most."""
        head_size = len(self.fixed.words)
        snapshot = Snapshot.of(state, self.sides, features)
        chosen = self.blocks.map(partial(_choose_classes, snapshot, head_size, noise))
        return chosen_classes(state, self.owners, chosen)

    def recount(self, classes: Array) -> tuple[State, Graph]:
        """Count the state of these classes, shape (ids,), and the head's graph to go with it."""
        count_block = partial(_recount_block, narrowed(classes), len(self.fixed.words))
        total = self.blocks.sum(count_block, int(self.owners.max()) + 1)
        state = make_state(total.table.dense(), classes, self.sides, two_sided=True)
        return state, head_graph(self.fixed, total.summed, classes)


def chosen_classes(state: State, owners: Array, chosen: list[Array]) -> Array:
    """(ids,): the classes that each block chose for its words, but with no class empty.

    A class that all its words have left gets its most frequent one back. That may empty another.
    """
    classes = state.classes.copy()
    words_by_block = np.argsort(owners, kind="stable")
    classes[words_by_block] = np.concatenate(chosen)
    while True:
        sizes = np.bincount(classes, minlength=len(state.sizes))
        if sizes.all():
            return classes
        empty_class = np.flatnonzero(sizes == 0)[0]
        commonest_word = np.flatnonzero(state.classes == empty_class)[0]
        classes[commonest_word] = empty_class


def _choose_classes(snapshot: Snapshot, head_size: int, noise: Noise, block: Graph) -> Array:
    """The task of a round's first job: the new class of each of the block's words."""
    state = snapshot.state
    targets = np.full(len(block.words), STAY, np.int32)
    first_in_tail = int(np.searchsorted(block.words, head_size))
    threads = thread_count()

    def propose(thread: int) -> None:
        positions = np.arange(first_in_tail + thread, len(targets), threads)
        propose_moves(state, block, positions, noise, make_neighbourhood(state), targets)

    in_threads(propose, range(threads))
    return narrowed(np.where(targets == STAY, state.classes[block.words], targets))


def _recount_block(classes: Array, head_size: int, block: Graph) -> tuple[int, Recount]:
    """The task of a round's second job: the block's number, and its share of the counts."""
    classes = classes.astype(np.int32)
    table = SparseTable.of(graph_table(block, classes, classes, block.sides))
    block_number = int(block.words[0])  # The first ids are assigned to the blocks in order.
    return block_number, Recount(table, [summed_rows(head_size, classes, block)])
