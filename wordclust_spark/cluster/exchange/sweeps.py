"""A sweep in this process: small batches, proposed in parallel, verified in order."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from wordclust_spark.arrays import Array
from wordclust_spark.cluster.exchange.kernels import Noise
from wordclust_spark.cluster.exchange.state import graph_table, make_neighbourhood, make_state
from wordclust_spark.cluster.exchange.state_kernels import State
from wordclust_spark.cluster.exchange.team_kernels import (
    CHUNKS_PER_BATCH,
    WORDS_MOVED,
    SharedSweep,
    join_sweep,
)
from wordclust_spark.cluster.graph import Graph, Side
from wordclust_spark.engine.base import in_threads, thread_count

BATCHES = 32
MOST_THREADS = 16  # Verifying is sequential, so more would only wait.
LOAD_PER_WORD = 8  # A word's fixed cost, counted in neighbours.


def equal_shares(loads: Array, shares: int) -> Array:
    """(shares + 1,): cuts that give consecutive items about equal loads."""
    load_at_cuts = np.linspace(0, loads.sum(), shares + 1)
    inner_cuts = np.searchsorted(np.cumsum(loads), load_at_cuts[1:-1])
    return np.concatenate([[0], inner_cuts, [len(loads)]])


class BatchSweeper:
    """Sweeps over the words of a graph that this process holds."""

    def __init__(self, graph: Graph, sides: Sequence[Side], two_sided: bool) -> None:
        self.graph = graph
        self.sides = sides
        self.two_sided = two_sided
        self.degrees = np.diff(graph.pointers[:: len(sides)])

    def state(self, classes: Array) -> State:
        """Count the graph under these classes, shape (ids,), and build their state."""
        graph = self.graph
        contexts = classes if self.two_sided else np.arange(graph.neighbours.max(initial=0) + 1)
        table = graph_table(graph, classes, contexts, len(self.sides))
        return make_state(table, classes, self.sides, self.two_sided)

    def sweep(self, state: State, noise: Noise) -> int:
        """Give every word of the graph one chance to move, and return how many did."""
        # Ranking costs a pass for each column in use, so neighbours count only up to a limit.
        loads = np.minimum(self.degrees, len(state.weights) // 2) + LOAD_PER_WORD
        sweep = SharedSweep(
            positions=np.arange(len(loads)),
            cuts=equal_shares(loads, BATCHES * CHUNKS_PER_BATCH),
            targets=np.empty(len(loads), np.int32),
            counters=np.zeros(WORDS_MOVED + 1, np.int64),
        )
        threads = min(thread_count(), MOST_THREADS)
        scratches = [make_neighbourhood(state) for _ in range(threads)]
        in_threads(partial(join_sweep, state, self.graph, sweep, noise), scratches)
        return int(sweep.counters[WORDS_MOVED])
