"""The Spark engine: blocks are the elements of an RDD, and each function is a broadcast.

A block is a whole batch of NumPy or Arrow data, so the JVM schedules, caches and shuffles opaque
bytes and never sees a row. Rounds start from cached blocks, so no lineage grows.
"""

import functools
import pickle
import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from pyspark import RDD, Broadcast, SparkContext, StorageLevel, TaskContext, cloudpickle

from wordclust_spark.engine.base import (
    Block,
    Blocks,
    Engine,
    Part,
    Result,
    as_local,
    has_scheme,
    limit_threads,
)
from wordclust_spark.engine.hadoop import Configuration, hadoop_location
from wordclust_spark.engine.location import Location
from wordclust_spark.engine.session import is_embedded
from wordclust_spark.errors import UserError
from wordclust_spark.progress import Progress

INLINE_BYTES = 1 << 16
MAX_PARTITIONS = 20_000

# A block after its place in the order, which thus survives any scheduling.
Ranked = tuple[tuple[int, ...], Any]


class SparkEngine(Engine):
    name = "spark"
    distributed = True

    def __init__(
        self, context: SparkContext, progress: Progress | None = None, owned: bool = False
    ) -> None:
        super().__init__(progress)
        self.context, self.owned = context, owned
        self.shares_local_disk = is_embedded(context)

    @property
    def cores(self) -> int:
        return self.context.defaultParallelism

    def spread(self, blocks: Sequence[Block]) -> Blocks[Block]:
        # A task for each block on a cluster, where executors come and go; else one for each core.
        most = self.cores if is_embedded(self.context) else MAX_PARTITIONS
        partitions = max(1, min(len(blocks), most))
        ranked = [((index,), block) for index, block in enumerate(blocks)]
        # Pickled here, because `parallelize` would batch the blocks and fill partitions unevenly.
        shares = [pickle.dumps(ranked[first::partitions]) for first in range(partitions)]
        return SparkBlocks(self.context.parallelize(shares, partitions).flatMap(pickle.loads))

    def locate(self, path: str) -> Location:
        """As in Spark, a path without a scheme lies on Hadoop's default file system."""
        default_is_local = self._hadoop.get("fs.defaultFS", "file:").startswith("file:")
        if (has_scheme(path) or default_is_local) and (location := as_local(path)):
            return location
        try:
            return hadoop_location(path, self._hadoop_properties)
        except OSError as error:
            raise UserError(
                f"Cannot reach {path}: {error}. Check the URI, and that Spark has the connector "
                "and the spark.hadoop.* properties for its scheme."
            ) from None

    @functools.cached_property
    def _hadoop(self) -> Any:
        return self.context._jsc.hadoopConfiguration()

    @functools.cached_property
    def _hadoop_properties(self) -> Configuration:
        from xml.etree import ElementTree

        text = getattr(self.context._jvm, "java.io.StringWriter")()
        self._hadoop.writeXml(text)
        return tuple(
            (entry.findtext("name", ""), entry.findtext("value", ""))
            for entry in ElementTree.fromstring(text.toString())
            if not entry.findtext("source", "").endswith("-default.xml")
        )

    def close(self) -> None:
        if self.owned:
            self.context.stop()


class Failure(NamedTuple):
    """A UserError on its way to the driver. Raised in a task, it would be retried and logged."""

    message: str


class Shipment:
    """A function for tasks to call. A large one is broadcast until nothing refers to it."""

    def __init__(self, context: SparkContext, function: Callable[..., Any]) -> None:
        pickled = cloudpickle.dumps(function, 5)
        self.parcel: bytes | Broadcast = pickled
        if len(pickled) > INLINE_BYTES:
            self.parcel = context.broadcast(pickled)
            weakref.finalize(self, _destroy, context, self.parcel).atexit = False


def _destroy(context: SparkContext, broadcast: Broadcast) -> None:
    if context._jsc is not None:
        broadcast.destroy()


def _expand_partition(parcel: bytes | Broadcast, blocks: Iterable[Ranked]) -> Iterator[Ranked]:
    if task := TaskContext.get():
        limit_threads(max(1, int(task.cpus())))
    function = pickle.loads(parcel if isinstance(parcel, bytes) else parcel.value)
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


def _address(ranked: Ranked) -> tuple[int, Ranked]:
    rank, sent = ranked
    group, part = (0, sent) if isinstance(sent, Failure) else sent
    return group, (rank, part)


def _inbox(group: int, received: Iterable[tuple[int, Ranked]]) -> list[Ranked]:
    parts = _in_order([ranked for _, ranked in received])
    return [((group,), next((part for part in parts if isinstance(part, Failure)), (group, parts)))]


def _in_order(ranked: list[Ranked]) -> list[Any]:
    return [block for _, block in sorted(ranked, key=lambda item: item[0])]


class SparkBlocks(Blocks[Block]):
    def __init__(self, rdd: RDD[Ranked], shipments: tuple[Shipment, ...] = ()) -> None:
        self.rdd = rdd
        self.shipments = shipments  # Spark needs them again if it recomputes a lost block.

    @classmethod
    def of_partitions(
        cls, rdd: RDD, read: Callable[[int, Iterable[Any]], Iterable[Block]]
    ) -> "SparkBlocks[Block]":
        """Blocks from any RDD: `read` takes a partition's number and its elements."""

        def ranked(index: int, elements: Iterable[Any]) -> Iterator[Ranked]:
            return (((index, serial), block) for serial, block in enumerate(read(index, elements)))

        return cls(rdd.mapPartitionsWithIndex(ranked))

    def expand(self, function: Callable[[Block], Iterable[Result]]) -> "SparkBlocks[Result]":
        shipment = Shipment(self.rdd.context, function)
        expanded = self.rdd.mapPartitions(functools.partial(_expand_partition, shipment.parcel))
        return SparkBlocks(expanded, (*self.shipments, shipment))

    def regroup(
        self,
        scatter: Callable[[Block], Iterable[tuple[int, Part]]],
        gather: Callable[[int, list[Part]], Result],
        groups: int,
    ) -> Blocks[Result]:
        sent = self.expand(scatter)
        received = sent.rdd.map(_address).partitionBy(groups, int).mapPartitionsWithIndex(_inbox)
        inboxes: SparkBlocks[Any] = SparkBlocks(received, sent.shipments)
        return inboxes.expand(lambda inbox: [gather(*inbox)])

    @contextmanager
    def cached(self) -> Iterator[Blocks[Block]]:
        kept = self.rdd.persist(StorageLevel.MEMORY_AND_DISK)
        try:
            yield SparkBlocks(kept, self.shipments)
        finally:
            if kept.context._jsc is not None:
                kept.unpersist()

    def map(self, function: Callable[[Block], Result], only: range | None = None) -> list[Result]:
        mapped = self.expand(lambda block: [function(block)])
        results = _in_order(self.rdd.context.runJob(mapped.rdd, iter, only and list(only)))
        for result in results:
            if isinstance(result, Failure):
                raise UserError(result.message)
        return results
