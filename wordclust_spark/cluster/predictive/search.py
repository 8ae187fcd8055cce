"""`predictive` maximizes the likelihood of P(word | class) · P(class | neighbouring word).

It takes the steps of the exchange search, on its own table.
"""

from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial

import numpy as np

from wordclust_spark.arrays import Array
from wordclust_spark.cluster.exchange.head import choose_head_size
from wordclust_spark.cluster.exchange.kernels import Noise
from wordclust_spark.cluster.exchange.partition import Partition
from wordclust_spark.cluster.exchange.schedule import PREDICTIVE
from wordclust_spark.cluster.exchange.search import plan_search, run_search
from wordclust_spark.cluster.exchange.state import BYTES_PER_CELL
from wordclust_spark.cluster.exchange.sweeps import BATCHES, LOAD_PER_WORD, equal_shares
from wordclust_spark.cluster.graph import Graph, Side, whole_graph
from wordclust_spark.cluster.predictive import kernels, table
from wordclust_spark.cluster.predictive.tail import HistoryTail, cached_histories
from wordclust_spark.cluster.problem import Clustering, Problem
from wordclust_spark.engine.base import in_threads, thread_count
from wordclust_spark.memory import require_memory

# Blind moves lose more here than in `exchange`, and the driver holds the table in any case. So a
# corpus of up to this share of the head's budget is all head.
ALL_HEAD_SHARE = 0.4
BYTES_PER_PAIR = 28  # On the driver, if no two words of a class shared a history.
SENT_BYTES_PER_PAIR = 4


def fit(problem: Problem) -> Clustering:
    """Group the pairs, on the driver or in cached blocks, and run the exchange search."""
    ids = problem.counts.vocabulary.size
    head_size = choose_head_size(problem, ALL_HEAD_SHARE)
    has_tail = head_size < ids
    search = plan_search(problem, PREDICTIVE, has_tail)
    first_rare = table.dense_histories(ids, search.most_classes, len(problem.sides))
    _check_memory(problem, dense_cells=search.most_classes * first_rare * len(problem.sides))
    with ExitStack() as stack:
        with problem.engine.progress.stage("group pairs"):
            if has_tail:
                tail = stack.enter_context(cached_histories(problem, head_size, first_rare))
                graph = tail.head
            else:
                tail = None
                graph = whole_graph(problem.engine, problem.counts, problem.sides)
        make_partition = partial(PredictivePartition, graph, tail, problem.sides, first_rare)
        objective = "information between class and context, bits"
        return run_search(problem, search, make_partition, objective)


def _check_memory(problem: Problem, dense_cells: int) -> None:
    work = f"A predictive table for {problem.entry_count:,} word pairs"
    cure = "Lower --classes, count with a higher --min-count, or use --method exchange."
    require_memory(BYTES_PER_CELL * dense_cells + BYTES_PER_PAIR * problem.entry_count, work, cure)
    problem.engine.require_room(SENT_BYTES_PER_PAIR * problem.entry_count, 0, work, cure)


class PredictivePartition(Partition):
    """A partition under the predictive model. `state` has the dense rows, and `rows` the rest."""

    rows: kernels.SparseRows

    def __init__(
        self,
        head: Graph,
        tail: HistoryTail | None,
        sides: Sequence[Side],
        first_rare: int,
        classes: Array,
    ) -> None:
        self.head = head
        self.tail = tail
        self.first_rare = first_rare
        super().__init__(sides, classes, has_tail=tail is not None)

    def _recount(self, classes: Array) -> None:
        if hasattr(self, "rows"):
            del self.rows  # Two tables might not fit.
        tail_cells = [] if self.tail is None else self.tail.cells(classes)
        self.state, self.rows = table.make_table(
            self.head, tail_cells, classes, self.sides, self.first_rare
        )

    def _measure(self) -> float:
        return table.information(self.state, self.rows, self.sides)

    def _merge(self, count: int) -> None:
        """Merge classes in the dense table, and then relabel the sparse rows to match."""
        before = self.state.classes.copy()
        super()._merge(count)
        new_labels = np.zeros(before.max() + 1, np.int32)
        new_labels[before] = self.state.classes
        kernels.relabel(self.rows, new_labels)

    def _split(self, extra: int, random: np.random.Generator) -> None:
        """Split classes in the dense table, and then move the same words in the sparse rows."""
        before = self.state.classes.copy()
        super()._split(extra, random)
        moved = np.flatnonzero(before != self.state.classes)
        kernels.add_words(self.rows, self.head, moved, before, -1)
        kernels.add_words(self.rows, self.head, moved, self.state.classes, 1)

    def _sweep(self, noise: Noise) -> int:
        """Sweep the head in small batches, each proposed on all threads and verified in order."""
        state = table.without_pooled(self.state)
        degrees = np.diff(self.head.pointers[:: len(self.sides)])
        targets = np.empty(len(degrees), np.int32)
        threads = thread_count()
        scratches = [table.make_scratch(state) for _ in range(threads)]

        def propose(batch: Array, thread: int) -> None:
            share = batch[thread::threads].copy()
            kernels.propose_moves(
                state, self.rows, self.head, share, noise, scratches[thread], targets
            )

        cuts = equal_shares(degrees + LOAD_PER_WORD, BATCHES)
        moved = 0
        for batch in np.split(np.arange(len(degrees)), cuts[1:-1]):
            in_threads(partial(propose, batch), range(threads))
            moved += kernels.verify_moves(
                state, self.rows, self.head, batch, noise, scratches[0], targets
            )
        return moved

    def _moved_tail(self, noise: Noise) -> Array:
        assert self.tail is not None
        return self.tail.move(self.state, noise)
