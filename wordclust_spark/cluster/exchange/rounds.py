"""A sweep as map-reduce rounds over cached blocks.

The words are cut, by frequency, into tiers, and each tier is dealt to blocks. A round broadcasts
the class table, and one tier's blocks propose moves against it. Applied blindly those would
collapse the clustering, so the driver replays them in frequency order against the live table, and
keeps the ones that still gain.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from wordclust_spark.arrays import Array, narrowed
from wordclust_spark.cluster.class_table import class_table
from wordclust_spark.cluster.exchange.kernels import STAY, Noise, State, propose_moves, verify_moves
from wordclust_spark.cluster.exchange.state import make_neighbourhood, make_state, table_of
from wordclust_spark.cluster.exchange.sweeps import equal_shares
from wordclust_spark.cluster.graph import (
    Graph,
    Side,
    balanced,
    graph_blocks,
    join_graphs,
    word_degrees,
)
from wordclust_spark.cluster.problem import FEWEST_ENTRIES_PER_BLOCK, Problem
from wordclust_spark.engine.base import Blocks, in_threads, thread_count

FEWEST_ROUNDS = 3
ENTRIES_PER_ROUND = 8_000_000  # About the most that the driver receives at once.


@dataclass
class Snapshot:
    """What a round broadcasts: the classes, and the table's non-zero cells."""

    classes: Array
    shape: tuple[int, ...]
    present: Array  # One bit for each cell.
    counts: Array
    sides: Sequence[Side]
    two_sided: bool

    @classmethod
    def of(cls, state: State, sides: Sequence[Side]) -> "Snapshot":
        table = table_of(state)
        counts, classes = narrowed(table[table > 0]), narrowed(state.classes)
        return cls(classes, table.shape, np.packbits(table > 0), counts, sides, state.two_sided)

    @cached_property
    def state(self) -> State:
        table = np.zeros(self.shape, np.int64)
        table.reshape(-1)[np.unpackbits(self.present, count=table.size).view(bool)] = self.counts
        return make_state(table, self.classes, self.sides, self.two_sided)


def propose_block(
    snapshot: Snapshot, tier: range, noise: Noise, graph: Graph
) -> tuple[Graph, Array]:
    """The words of a block that want to move, with their neighbours, and where to.

    Neighbours outside the tier cannot move in this round, and are summed by class. The others
    stay words, so the driver's table remains exact whichever of the moves it keeps.
    """
    state, targets = snapshot.state, np.full(len(graph.words), STAY, np.int32)

    def propose(first: int) -> None:
        positions = np.arange(first, len(targets), threads)
        propose_moves(state, graph, positions, noise, make_neighbourhood(state), targets)

    in_threads(propose, range(threads := thread_count()))
    movers = graph.take(np.flatnonzero(targets != STAY))
    if state.two_sided:
        ids = movers.neighbours
        fixed = (ids < tier.start) | (ids >= tier.stop)
        movers = movers.renamed(np.where(fixed, len(state.classes) + state.classes[ids], ids))
    return movers._replace(counts=narrowed(movers.counts)), targets[targets != STAY]


def cut_tiers(degrees: Array, columns: int) -> list[range]:
    """Consecutive ids whose proposals hold about ENTRIES_PER_ROUND entries if all of them move.

    A mover sends its counts by column, and the neighbours within its tier. With at least `fewest`
    equal tiers, those are about that share of its entries.
    """
    fewest = max(1.0, math.sqrt(degrees.sum() / ENTRIES_PER_ROUND))
    sent = np.minimum(degrees, columns + degrees / fewest)
    rounds = max(FEWEST_ROUNDS, math.ceil(sent.sum() / ENTRIES_PER_ROUND))
    return [range(*cut) for cut in itertools.pairwise(np.unique(equal_shares(sent, rounds)))]


def deal_tiers(problem: Problem, degrees: Array, two_sided: bool) -> tuple[list[range], Array, int]:
    """The tiers' ids, each id's block, and the number of blocks in a tier."""
    contexts = problem.classes if two_sided else problem.words
    tiers = cut_tiers(degrees, contexts * len(problem.sides))
    width = -(-problem.blocks // len(tiers))
    if problem.settings.blocks is None:  # Blocks do not change the result, so cores may count.
        worthwhile = problem.entries // len(tiers) // FEWEST_ENTRIES_PER_BLOCK
        width = max(width, min(problem.engine.cores, worthwhile))
    owners = [n * width + balanced(degrees[tier], width) for n, tier in enumerate(tiers)]
    return tiers, np.concatenate(owners), width


@dataclass(frozen=True)
class RoundSweeper:
    problem: Problem
    two_sided: bool
    blocks: Blocks[Graph]
    tiers: list[range]
    width: int

    @classmethod
    @contextmanager
    def start(cls, problem: Problem, two_sided: bool) -> Iterator["RoundSweeper"]:
        engine, counts, sides = problem.engine, problem.counts, problem.sides
        tiers, owners, width = deal_tiers(problem, word_degrees(engine, counts, sides), two_sided)
        with graph_blocks(engine, counts, sides, owners, len(tiers) * width).cached() as blocks:
            yield cls(problem, two_sided, blocks, tiers, width)

    def state(self, classes: Array) -> State:
        problem = self.problem
        table = class_table(problem.engine, problem.counts, problem.sides, classes, self.two_sided)
        return make_state(table, classes, problem.sides, self.two_sided)

    def sweep(self, state: State, noise: Noise) -> int:
        return sum(self._round(state, number, noise) for number in range(len(self.tiers)))

    def _round(self, state: State, number: int, noise: Noise) -> int:
        propose = partial(
            propose_block, Snapshot.of(state, self.problem.sides), self.tiers[number], noise
        )
        proposals = self.blocks.map(
            propose, only=range(number * self.width, (number + 1) * self.width)
        )
        graphs, targets = zip(*proposals, strict=True)
        movers, near = join_graphs(graphs), make_neighbourhood(state)
        return verify_moves(
            state, movers, np.argsort(movers.words), noise, near, np.concatenate(targets)
        )
