"""A sweep shared by threads that stay inside one kernel.

A batch takes about a millisecond, and so can waking a sleeping thread. So the threads take chunks
from a counter and wait by yielding, and whichever ends a batch's last chunk verifies the batch.
Proposals depend on the batch alone, so the result does not depend on the number of threads.
"""

from typing import Any, NamedTuple

from numba import types
from numba.extending import intrinsic

from wordclust_spark.arrays import Array
from wordclust_spark.cluster.exchange.kernels import (
    Neighbourhood,
    Noise,
    State,
    propose_moves,
    verify_moves,
)
from wordclust_spark.cluster.graph import Graph
from wordclust_spark.jit import kernel

CHUNKS_PER_BATCH = 32
TAKEN, PROPOSED, VERIFIED, MOVED = 0, 16, 32, 48  # Counters, on cache lines of their own.

_yield_core = types.ExternalFunction("sched_yield", types.int32())


class Plan(NamedTuple):
    positions: Array  # (words,) int64: the graph's words in order.
    cuts: Array  # (batches * CHUNKS_PER_BATCH + 1,) int64: where each chunk begins.
    targets: Array  # (words,) int32, written.
    counters: Array  # (MOVED + 1,) int64, zero at the start, written.


@intrinsic
def fetch_add(context: Any, counters: Any, index: Any, amount: Any) -> Any:
    """Add to a counter atomically, and return what it was."""

    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = target.make_array(counters)(target, builder, arguments[0]).data
        return builder.atomic_rmw("add", builder.gep(data, [arguments[1]]), arguments[2], "seq_cst")

    return types.int64(counters, types.int64, types.int64), generate


@kernel
def join_sweep(state: State, graph: Graph, plan: Plan, noise: Noise, near: Neighbourhood) -> None:
    add: Any = fetch_add
    while True:
        chunk = add(plan.counters, TAKEN, 1)
        if chunk >= len(plan.cuts) - 1:
            return
        batch = chunk // CHUNKS_PER_BATCH
        while add(plan.counters, VERIFIED, 0) < batch:
            _yield_core()
        words = plan.positions[plan.cuts[chunk] : plan.cuts[chunk + 1]]
        propose_moves(state, graph, words, noise, near, plan.targets)
        end = (batch + 1) * CHUNKS_PER_BATCH
        if add(plan.counters, PROPOSED, 1) == end - 1:
            words = plan.positions[plan.cuts[end - CHUNKS_PER_BATCH] : plan.cuts[end]]
            plan.counters[MOVED] += verify_moves(state, graph, words, noise, near, plan.targets)
            add(plan.counters, VERIFIED, 1)
