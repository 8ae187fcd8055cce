"""A sweep over all words: in this process in small batches, or on Spark in a few large rounds.

Either way proposals are made in parallel against a frozen table and then verified in frequency
order against the live one, because moves applied blindly collapse the clustering.
"""

import itertools
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Protocol

import numpy as np

from wordclust_spark.arrays import Array, totals
from wordclust_spark.cluster.class_table import class_table, with_sums
from wordclust_spark.cluster.exchange.kernels import STAY, Noise, State, propose_moves, verify_moves
from wordclust_spark.cluster.exchange.state import make_neighbourhood, make_state, table_of
from wordclust_spark.cluster.exchange.team_kernels import CHUNKS_PER_BATCH, MOVED, Plan, join_sweep
from wordclust_spark.cluster.graph import Graph, Side, dealt, graph_blocks, join_graphs, whole_graph
from wordclust_spark.cluster.problem import Problem
from wordclust_spark.engine.base import Blocks, in_threads, thread_count

BATCHES = 32
MOST_THREADS = 16  # Verifying is sequential, so more would only wait.
FEWEST_ROUNDS = 3
ENTRIES_PER_ROUND = 8_000_000  # The most that the driver receives at once.


class Sweeper(Protocol):
    def state(self, classes: Array) -> State: ...

    def sweep(self, state: State, noise: Noise) -> int:
        """Give every word one chance to move, and return how many did."""


@contextmanager
def start_sweeper(problem: Problem, two_sided: bool) -> Iterator[Sweeper]:
    engine, counts, sides = problem.engine, problem.counts, problem.sides
    if not engine.distributed:
        yield BatchSweeper(whole_graph(engine, counts, sides), sides, two_sided)
        return
    owners = dealt(counts.vocabulary.size, problem.blocks)
    with graph_blocks(engine, counts, sides, owners).cached() as blocks:
        yield RoundSweeper(problem, blocks, two_sided)


def equal_shares(loads: Array, shares: int) -> Array:
    """(shares + 1,): cuts that give consecutive items about equal loads."""
    running = np.cumsum(loads)
    inner = np.searchsorted(running, np.linspace(0, loads.sum(), shares + 1)[1:-1])
    return np.concatenate([[0], inner, [len(loads)]])


class BatchSweeper:
    def __init__(self, graph: Graph, sides: Sequence[Side], two_sided: bool) -> None:
        self.graph, self.sides, self.two_sided = graph, sides, two_sided
        self.degrees = np.diff(graph.pointers[:: len(sides)])

    def state(self, classes: Array) -> State:
        graph = self.graph
        contexts = classes if self.two_sided else np.arange(graph.neighbours.max(initial=0) + 1)
        shape = (int(classes.max()) + 1, len(self.sides), int(contexts.max()) + 2)
        rows = (classes[:, None].astype(np.int64) * shape[1] + np.arange(shape[1])) * shape[2]
        cells = np.repeat(rows.ravel(), np.diff(graph.pointers)) + contexts[graph.neighbours]
        table = totals(cells, graph.counts, int(np.prod(shape))).reshape(shape)
        return make_state(with_sums(table), classes, self.sides, self.two_sided)

    def sweep(self, state: State, noise: Noise) -> int:
        loads = np.minimum(self.degrees, len(state.weights) // 2) + 8
        cuts = equal_shares(loads, BATCHES * CHUNKS_PER_BATCH)
        targets, counters = np.empty(len(loads), np.int32), np.zeros(MOVED + 1, np.int64)
        plan = Plan(np.arange(len(loads)), cuts, targets, counters)
        scratch = [make_neighbourhood(state) for _ in range(min(thread_count(), MOST_THREADS))]
        in_threads(partial(join_sweep, state, self.graph, plan, noise), scratch)
        return int(counters[MOVED])


@dataclass
class Snapshot:
    """What a round broadcasts: the classes, and the table's non-zero cells."""

    classes: Array
    shape: tuple[int, ...]
    cells: Array
    counts: Array
    sides: Sequence[Side]
    two_sided: bool

    @classmethod
    def of(cls, state: State, sides: Sequence[Side]) -> "Snapshot":
        table = table_of(state)
        cells = np.flatnonzero(table)
        narrow = (
            a.astype(np.min_scalar_type(a.max(initial=0))) for a in (cells, table.flat[cells])
        )
        return cls(
            state.classes.copy(), table.shape, next(narrow), next(narrow), sides, state.two_sided
        )

    @cached_property
    def state(self) -> State:
        table = np.zeros(self.shape, np.int64)
        table.reshape(-1)[self.cells] = self.counts
        return make_state(table, self.classes, self.sides, self.two_sided)


def propose_block(
    snapshot: Snapshot, movable: range, noise: Noise, most_entries: int, graph: Graph
) -> tuple[Graph, Array]:
    """The words of a block that want to move, with their neighbours, and where to.

    Neighbours that cannot move in this round are summed by class. The others stay words, so the
    driver's table remains exact whichever of the moves it keeps.
    """
    state, targets = snapshot.state, np.full(len(graph.words), STAY, np.int32)
    positions = np.arange(*np.searchsorted(graph.words, [movable.start, movable.stop]))
    shares = [positions[first :: thread_count()].copy() for first in range(thread_count())]
    in_threads(
        lambda share: propose_moves(state, graph, share, noise, make_neighbourhood(state), targets),
        shares,
    )
    movers = graph.take(np.flatnonzero(targets != STAY))
    if state.two_sided:
        ids = movers.neighbours
        fixed = (ids < movable.start) | (ids >= movable.stop)
        movers = movers.renamed(np.where(fixed, len(state.classes) + state.classes[ids], ids))
    starts = movers.pointers[: -1 : len(snapshot.sides)]
    sent = np.flatnonzero(starts < most_entries)
    return movers.take(sent), targets[targets != STAY][sent]


class RoundSweeper:
    def __init__(self, problem: Problem, blocks: Blocks[Graph], two_sided: bool) -> None:
        self.problem, self.blocks, self.two_sided = problem, blocks, two_sided
        degrees = np.zeros(problem.counts.vocabulary.size, np.int64)
        sides = len(problem.sides)
        for words, own in blocks.map(lambda graph: (graph.words, np.diff(graph.pointers[::sides]))):
            degrees[words] = own
        rounds = max(FEWEST_ROUNDS, -(-problem.entries // (2 * ENTRIES_PER_ROUND)))
        self.cuts = np.unique(equal_shares(degrees, rounds))

    def state(self, classes: Array) -> State:
        problem = self.problem
        table = class_table(problem.engine, problem.counts, problem.sides, classes, self.two_sided)
        return make_state(table, classes, problem.sides, self.two_sided)

    def sweep(self, state: State, noise: Noise) -> int:
        return sum(self._round(state, range(*cut), noise) for cut in itertools.pairwise(self.cuts))

    def _round(self, state: State, movable: range, noise: Noise) -> int:
        snapshot = Snapshot.of(state, self.problem.sides)
        share = ENTRIES_PER_ROUND // self.problem.blocks + 1
        proposals = self.blocks.map(partial(propose_block, snapshot, movable, noise, share))
        movers = join_graphs([graph for graph, _ in proposals])
        order = np.argsort(np.concatenate([graph.words for graph, _ in proposals]))
        targets = np.concatenate([targets for _, targets in proposals])[order]
        positions, near = np.arange(len(order)), make_neighbourhood(state)
        return verify_moves(state, movers, positions, noise, near, targets)
