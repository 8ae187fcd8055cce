"""The tail of the predictive search, in blocks of whole histories.

A block that holds all words after a history can count that history's row by itself. In a round
it sends each task the entries of that task's words, with only those rows that they touch.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from wordclust_spark.arrays import Array, group_by, narrowed, run_starts
from wordclust_spark.cluster.exchange.kernels import STAY, Noise
from wordclust_spark.cluster.exchange.state_kernels import State
from wordclust_spark.cluster.exchange.tail import Snapshot, block_count, chosen_classes
from wordclust_spark.cluster.graph import Graph, Side, assign_blocks, graph_blocks, graph_of
from wordclust_spark.cluster.predictive.kernels import propose_moves
from wordclust_spark.cluster.predictive.table import make_scratch, sparse_rows, without_pooled
from wordclust_spark.cluster.problem import Problem
from wordclust_spark.counts.pairs import Pairs, pair_keys, sum_pairs
from wordclust_spark.engine.base import Blocks

ENTRIES_PER_BLOCK = 3_000_000


class Delivery(NamedTuple):
    """What one block of histories sends to one task."""

    entries: Pairs  # The left id is word * sides + side, and the right one the history.
    cells: Graph  # The rare ones of those histories, with classes as their neighbours.


@dataclass(frozen=True)
class HistoryTail:
    """All pairs in blocks of histories, and the two jobs that run on them."""

    blocks: Blocks[Graph]  # Their words are histories, and their neighbours the words after them.
    owners: Array  # (ids,): the block of each history, and the task of each word.
    head: Graph  # The head's words, with all their histories.
    sides: Sequence[Side]
    first_rare: int  # Histories with lower ids are dense.

    def cells(self, classes: Array) -> list[Graph]:
        """Count the tail's words by class after each history, as one graph for each block."""
        return self.blocks.map(partial(_tail_cells, narrowed(classes), len(self.head.words)))

    def move(self, state: State, noise: Noise) -> Array:
        """(ids,): the classes after every tail word has gone where it alone would gain most."""
        snapshot = Snapshot.of(state, self.sides)
        layout = _TaskView(
            owners=self.owners, head_size=len(self.head.words), first_rare=self.first_rare
        )
        deliver = partial(_deliver, snapshot.classes, layout)
        choose = partial(_choose_classes, snapshot, layout, noise)
        tasks = int(self.owners.max()) + 1
        chosen = self.blocks.regroup(deliver, choose, tasks).collect()
        return chosen_classes(state, self.owners, chosen)


class _TaskView(NamedTuple):
    """The part of a `HistoryTail` that its tasks need."""

    owners: Array
    head_size: int
    first_rare: int


@contextmanager
def cached_histories(problem: Problem, head_size: int, first_rare: int) -> Iterator[HistoryTail]:
    """Regroup the pairs by history, and keep them in blocks until the `with` block ends."""
    owners = assign_blocks(problem.counts.vocabulary.size, block_count(problem, ENTRIES_PER_BLOCK))
    mirrored = [side._replace(right=not side.right) for side in problem.sides]
    with graph_blocks(problem.engine, problem.counts, mirrored, owners).cached() as blocks:
        entries = sum_pairs(blocks.map(partial(_head_entries, head_size)))
        head = graph_of(np.arange(head_size), len(mirrored), entries)
        del entries  # The generator would keep them for the whole search.
        yield HistoryTail(
            blocks=blocks, owners=owners, head=head, sides=problem.sides, first_rare=first_rare
        )


def _by_word(block: Graph, rows: Array, entries: Array) -> Pairs:
    """Transpose these entries of a block of histories into pairs (word * sides + side, history).

    `rows` has each entry's row in the block.
    """
    positions, sides = np.divmod(rows, block.sides)
    word_rows = block.neighbours[entries] * block.sides + sides
    keys = pair_keys(word_rows, block.words[positions])
    return Pairs(keys, block.counts[entries]).narrowed()


def _head_entries(head_size: int, block: Graph) -> Pairs:
    """Select a block's entries of head words, keyed by word."""
    entries = np.flatnonzero(block.neighbours < head_size)
    return _by_word(block, block.entry_rows()[entries], entries)


def _tail_cells(classes: Array, head_size: int, block: Graph) -> Graph:
    """Sum the tail words after each of a block's histories by class."""
    tail = block.with_entries(block.neighbours >= head_size)
    return tail.renamed(classes[tail.neighbours]).narrowed()


def _deliver(classes: Array, layout: _TaskView, block: Graph) -> Iterator[tuple[int, Delivery]]:
    """Send each task its tail words' entries, and the sparse rows of their histories."""
    cells = block.renamed(classes[block.neighbours]).narrowed()
    tail = block.with_entries(block.neighbours >= layout.head_size)
    entry_rows = tail.entry_rows()
    tasks = int(layout.owners.max()) + 1
    for task, entries in enumerate(group_by(layout.owners[tail.neighbours], tasks)):
        rows = entry_rows[entries]
        positions = rows // block.sides
        histories = positions[run_starts(positions)]  # Each once, as a position in the block.
        rare_histories = histories[block.words[histories] >= layout.first_rare]
        yield (
            task,
            Delivery(entries=_by_word(tail, rows, entries), cells=cells.take(rare_histories)),
        )


def _choose_classes(
    snapshot: Snapshot, layout: _TaskView, noise: Noise, task: int, deliveries: list[Delivery]
) -> Array:
    """Choose the new class of each of a task's words, from what the blocks have sent it."""
    sides = snapshot.sides
    words = np.flatnonzero(layout.owners == task)
    graph = graph_of(words, len(sides), sum_pairs([delivery.entries for delivery in deliveries]))
    cells = [delivery.cells for delivery in deliveries]
    spare_cells = np.zeros(len(layout.owners) * len(sides), np.int64)  # Proposals add no cell.
    rows = sparse_rows(cells, spare_cells, sides, layout.first_rare)
    state = without_pooled(snapshot.state)
    targets = np.full(len(words), STAY, np.int32)
    positions = np.flatnonzero(words >= layout.head_size)
    propose_moves(state, rows, graph, positions, noise, make_scratch(state), targets)
    return narrowed(np.where(targets == STAY, state.classes[words], targets))
