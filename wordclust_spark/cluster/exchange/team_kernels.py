"""A sweep shared by threads that stay inside one kernel.

A batch takes about a millisecond, and so can waking a sleeping thread. So the threads take chunks
from a counter and wait by yielding, and whichever ends a batch's last chunk verifies the batch.
Proposals depend on the batch alone, so the result does not depend on the number of threads.
"""

from typing import Any, NamedTuple

from numba import types
from numba.extending import intrinsic

from wordclust_spark.arrays import Array
from wordclust_spark.cluster.exchange.kernels import Noise, propose_moves, verify_moves
from wordclust_spark.cluster.exchange.state_kernels import Neighbourhood, State
from wordclust_spark.cluster.graph import Graph
from wordclust_spark.jit import kernel

CHUNKS_PER_BATCH = 32

# The positions of the shared counters, far enough apart to have cache lines of their own.
CHUNKS_TAKEN = 0
CHUNKS_PROPOSED = 16
BATCHES_VERIFIED = 32
WORDS_MOVED = 48

_yield_core = types.ExternalFunction("sched_yield", types.int32())


class SharedSweep(NamedTuple):
    """The work of one sweep and its progress, which all threads share."""

    positions: Array  # (words,) int64: the graph's words in order.
    cuts: Array  # (batches * CHUNKS_PER_BATCH + 1,) int64: where each chunk begins.
    targets: Array  # (words,) int32: the proposals, written.
    counters: Array  # (WORDS_MOVED + 1,) int64, zero at the start, written.


@intrinsic
def fetch_add(context: Any, counters: Any, index: Any, amount: Any) -> Any:
    """Add to a counter atomically, and return what it was."""

    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = target.make_array(counters)(target, builder, arguments[0]).data
        address = builder.gep(data, [arguments[1]])
        return builder.atomic_rmw("add", address, arguments[2], "seq_cst")

    return types.int64(counters, types.int64, types.int64), generate


@kernel
def join_sweep(
    state: State, graph: Graph, sweep: SharedSweep, noise: Noise, scratch: Neighbourhood
) -> None:
    """Work on the sweep as one of its threads, until no chunk is left. The state is written."""
    atomic_add: Any = fetch_add  # Numba supplies the first argument, which mypy cannot know.
    while True:
        chunk = atomic_add(sweep.counters, CHUNKS_TAKEN, 1)
        if chunk >= len(sweep.cuts) - 1:
            return
        batch = chunk // CHUNKS_PER_BATCH
        while atomic_add(sweep.counters, BATCHES_VERIFIED, 0) < batch:  # Adding 0 reads it.
            _yield_core()
        positions = sweep.positions[sweep.cuts[chunk] : sweep.cuts[chunk + 1]]
        propose_moves(state, graph, positions, noise, scratch, sweep.targets)

        first_chunk = batch * CHUNKS_PER_BATCH
        end_chunk = first_chunk + CHUNKS_PER_BATCH
        chunks_proposed = atomic_add(sweep.counters, CHUNKS_PROPOSED, 1) + 1
        if chunks_proposed == end_chunk:
            positions = sweep.positions[sweep.cuts[first_chunk] : sweep.cuts[end_chunk]]
            moved = verify_moves(state, graph, positions, noise, scratch, sweep.targets)
            sweep.counters[WORDS_MOVED] += moved
            atomic_add(sweep.counters, BATCHES_VERIFIED, 1)
