"""Blocks on Spark: they are the elements of an RDD, and each function is a broadcast.

A block is a whole batch of NumPy or Arrow data, so the JVM schedules, caches and shuffles opaque
bytes and never sees a row. Rounds start from cached blocks, so no lineage grows.
"""

import functools
import gc
import itertools
import math
import pickle
import sys
import weakref
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from pyspark import RDD, Broadcast, SparkContext, StorageLevel, TaskContext, cloudpickle

from wordclust_spark.engine.base import Block, Blocks, Part, Result, limit_threads
from wordclust_spark.engine.spark.jobs import LARGEST_OBJECT, check_heap, name_of, spark_job
from wordclust_spark.engine.spark.session import is_embedded
from wordclust_spark.engine.spark.shelf import Shelf
from wordclust_spark.errors import UserError
from wordclust_spark.progress import Progress

INLINE_BYTES = 1 << 16
MAX_PARTITIONS = 20_000
EMBEDDED_TASK_BLOCKS = 8  # So that a long stage still shows its progress.
SMALLER_PROBLEM = "Lower --classes, or count with a higher --min-count or a --max-vocab."

# A block after its place in the order, which thus survives any scheduling.
Ranked = tuple[tuple[int, ...], Any]


class Failure(NamedTuple):
    """A UserError on its way to the driver. Raised in a task, it would be retried and logged."""

    message: str


class ShippedFunction:
    """A function for tasks to call. A large one is broadcast until nothing refers to it."""

    def __init__(self, context: SparkContext, function: Callable[..., Any]) -> None:
        pickled = cloudpickle.dumps(function, protocol=5)
        self.payload: bytes | Broadcast = pickled
        if len(pickled) > INLINE_BYTES:
            check_heap(2 * len(pickled), f"Broadcasting '{name_of(function)}'", SMALLER_PROBLEM)
            self.payload = context.broadcast(_Pickled(pickled))
            finalizer = weakref.finalize(self, _destroy, context, self.payload)
            finalizer.atexit = False


class _Pickled(NamedTuple):
    """Arrives as the object that it holds, so a worker unpickles that once for all its tasks."""

    content: bytes

    def __reduce__(self) -> tuple[Any, ...]:
        return pickle.loads, (self.content,)


def _destroy(context: SparkContext, broadcast: Broadcast) -> None:
    if context._jsc is not None:
        broadcast.destroy()


class Pin:
    """Keeps an RDD's blocks on the executors' disks until nothing refers to it."""

    def __init__(self, rdd: RDD) -> None:
        rdd.persist(StorageLevel.DISK_ONLY).localCheckpoint()
        finalizer = weakref.finalize(self, _unpin, rdd.context, rdd.id())
        finalizer.atexit = False


def _unpin(context: SparkContext, rdd_id: int) -> None:
    if context._jsc is not None:
        context._jsc.sc().unpersistRDD(rdd_id, False)  # RDD.unpersist would warn in every round.


def expand_partition(payload: bytes | Broadcast, blocks: Iterable[Ranked]) -> Iterator[Ranked]:
    """Apply a shipped function to a partition's blocks. A UserError becomes a Failure block."""
    if task := TaskContext.get():
        limit_threads(max(1, int(task.cpus())))
    function = pickle.loads(payload) if isinstance(payload, bytes) else payload.value
    failed = False
    for rank, block in blocks:
        if isinstance(block, Failure):
            yield rank, block
        elif not failed:  # The rest is still read, or Spark would discard this worker.
            try:
                for serial, result in enumerate(function(block)):
                    yield (*rank, serial), result
            except UserError as error:
                failed = True
                yield rank, Failure(str(error))
    _set_libraries_aside(modules=len(sys.modules))


@functools.cache
def _set_libraries_aside(modules: int) -> None:
    """Hide all objects from the garbage collector, once for each number of imported modules.

    PySpark collects after every task, and Numba's lasting objects make that take 0.1 s.
    """
    gc.collect()
    gc.freeze()


def address(ranked: Ranked) -> tuple[int, Ranked]:
    """Key a scattered part by its group, for the shuffle. A Failure goes to the first group."""
    rank, sent = ranked
    if isinstance(sent, Failure):
        return 0, (rank, sent)
    group, part = sent
    return group, (rank, part)


def as_inbox(group: int, received: Iterable[tuple[int, Ranked]]) -> list[Ranked]:
    """A group's one block: its number with its parts in order, or else the first Failure."""
    rank = (group,)
    parts = _in_order([ranked for _, ranked in received])
    for part in parts:
        if isinstance(part, Failure):
            return [(rank, part)]
    return [(rank, (group, parts))]


def _in_order(ranked: list[Ranked]) -> list[Any]:
    """The blocks sorted by rank, without the ranks."""
    return [block for _, block in sorted(ranked, key=lambda item: item[0])]


def _pickled_result(function: Callable[[Block], Result], block: Block) -> list[bytes]:
    """Pickle a block's result in its task, so that one too large to send gets a clear error."""
    pickled = pickle.dumps(function(block), protocol=5)
    if len(pickled) > LARGEST_OBJECT:
        raise UserError(
            f"A result of '{name_of(function)}' has {len(pickled) / 2**30:,.1f} GB, and PySpark "
            f"allows 2 GB. {SMALLER_PROBLEM}"
        )
    return [pickled]


class SparkBlocks(Blocks[Block]):
    """Blocks as an RDD of (rank, block)."""

    def __init__(
        self,
        rdd: RDD[Ranked],
        progress: Progress,
        dependencies: tuple[ShippedFunction | Pin | Shelf, ...] = (),
    ) -> None:
        self.rdd = rdd
        self.progress = progress
        # Kept alive, since Spark may have to compute a lost block again.
        self.dependencies = dependencies

    def _derived(self, rdd: RDD[Ranked], *needs: ShippedFunction | Shelf) -> "SparkBlocks[Any]":
        return SparkBlocks(rdd, self.progress, (*self.dependencies, *needs))

    @classmethod
    def of_partitions(
        cls, rdd: RDD, progress: Progress, read: Callable[[int, Iterable[Any]], Iterable[Block]]
    ) -> "SparkBlocks[Block]":
        """Blocks from any RDD: `read` takes a partition's number and its elements."""

        def ranked(index: int, elements: Iterable[Any]) -> Iterator[Ranked]:
            blocks = read(index, elements)
            return (((index, serial), block) for serial, block in enumerate(blocks))

        return cls(rdd.mapPartitionsWithIndex(ranked), progress)

    def expand(self, function: Callable[[Block], Iterable[Result]]) -> "SparkBlocks[Result]":
        shipment = ShippedFunction(self.rdd.context, function)
        expanded = self.rdd.mapPartitions(functools.partial(expand_partition, shipment.payload))
        return self._derived(expanded, shipment)

    def regroup(
        self,
        scatter: Callable[[Block], Iterable[tuple[int, Part]]],
        gather: Callable[[int, list[Part]], Result],
        groups: int,
    ) -> Blocks[Result]:
        sent = self.expand(scatter)
        shelf = Shelf(self.rdd.context)
        received = shelf.put(sent.rdd.map(address)).partitionBy(groups, partitionFunc=int)
        inboxes = sent._derived(shelf.get(received).mapPartitionsWithIndex(as_inbox), shelf)
        return inboxes.expand(lambda inbox: [gather(*inbox)])

    @contextmanager
    def cached(self) -> Iterator["SparkBlocks[Block]"]:
        # With MEMORY_AND_DISK, a corpus that overfills Spark's cache exhausts the JVM's heap.
        # The operating system keeps these files in memory where there is room.
        shelf = Shelf(self.rdd.context)
        kept = shelf.put(self.rdd).persist(StorageLevel.DISK_ONLY)
        try:
            yield self._derived(shelf.get(kept), shelf)
        finally:
            if kept.context._jsc is not None:
                kept.unpersist(blocking=shelf.is_used)  # No address may outlive its file.
            shelf.clear()

    def pinned(self) -> Blocks[Block]:
        shelf = Shelf(self.rdd.context)
        kept = shelf.put(self.rdd)
        pin = Pin(kept)
        with spark_job(self.rdd.context, self.progress, "update blocks"):
            kept._jrdd.count()
        # A plain RDD, because PySpark's own would keep the functions that made it.
        plain: RDD = RDD(kept._jrdd, kept.context, kept._jrdd_deserializer)
        return SparkBlocks(shelf.get(plain), self.progress, (pin, shelf))

    def select(self, groups: range) -> Blocks[Block]:
        return self._derived(some_partitions(self.rdd, groups))

    def discard(self) -> None:
        self.rdd.cleanShuffleDependencies()

    def map(self, function: Callable[[Block], Result]) -> list[Result]:
        mapped = self.expand(functools.partial(_pickled_result, function))
        context = self.rdd.context
        with spark_job(context, self.progress, name_of(function)):
            results = _in_order(context.runJob(mapped.rdd, iter))
        for position, result in enumerate(results):
            if isinstance(result, Failure):
                raise UserError(result.message)
            results[position] = pickle.loads(result)
        return results


def spread(context: SparkContext, blocks: int) -> list[range]:
    """The numbers of the blocks in each partition, when so many are distributed evenly."""
    most = MAX_PARTITIONS  # A task for each block on a cluster, where executors come and go.
    if is_embedded(context):  # Here fewer tasks cost less, in whole waves over the cores.
        cores = context.defaultParallelism
        most = cores * math.ceil(blocks / (cores * EMBEDDED_TASK_BLOCKS))
    partitions = max(1, min(blocks, most))
    edges = [blocks * edge // partitions for edge in range(partitions + 1)]
    return [range(start, stop) for start, stop in itertools.pairwise(edges)]


def some_partitions(rdd: RDD, numbers: Iterable[int]) -> RDD:
    """An RDD of these partitions alone. The others are never computed."""
    jvm: Any = rdd.context._jvm
    # A Scala set is the predicate that pruning asks for.
    chosen = jvm.PythonUtils.toSeq(list(numbers)).toSet()
    pruned = jvm.org.apache.spark.rdd.PartitionPruningRDD.create(rdd._jrdd.rdd(), chosen)
    return RDD(pruned.toJavaRDD(), rdd.context, rdd._jrdd_deserializer)
