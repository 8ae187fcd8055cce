"""Bringing files to tasks, unchanged, through the executors' own Hadoop client.

Spark's text readers assume UTF-8 and lines of modest length, so only its binary ones serve. Small
files are read whole. Large ones are read as fixed-length records on many executors at once, and a
shuffle takes each range to the task that needs it.
"""

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from functools import partial
from typing import Any, NamedTuple

from pyspark import RDD, SparkContext
from pyspark.serializers import NoOpSerializer

from wordclust_spark.engine.base import Block
from wordclust_spark.engine.spark.blocks import Ranked, SparkBlocks, some_partitions
from wordclust_spark.errors import UserError
from wordclust_spark.files.fetched import FileInMemory, Need, Spool
from wordclust_spark.files.hadoop import HadoopLocation, java_class
from wordclust_spark.files.location import Location, Readable
from wordclust_spark.progress import Progress

WHOLE_FILE_BYTES = 48 << 20
RECORD_BYTES = 16 << 20
MOST_READING_TASKS = 2_000  # A shuffle's index grows as its senders times its receivers.
# Hadoop's readers take these for patterns, lists or hidden files.
_AWKWARD_PATH = re.compile(r"[*?\[\]{}\\,:]|/[._][^/]*$")
_ALIAS = "viewfs://wordclust/file"


class Chunk(NamedTuple):
    path: str
    start: int
    content: bytes


def read_whole(
    context: SparkContext, progress: Progress, files: Sequence[Location]
) -> SparkBlocks[tuple[int, Readable]]:
    """A block for each file, after its number, in the task that has read it."""
    sizes = {file: _size_of(file) for file in files if not _is_plain(file)}
    chunks = _chunks(context, [file for file in files if file not in sizes], sizes, 1 << 31)
    numbers = {file.path: number for number, file in enumerate(files)}

    def ranked(chunk: Chunk) -> Ranked:
        number = numbers[chunk.path]
        return (number,), (number, FileInMemory(chunk.path, chunk.content))

    return SparkBlocks(chunks.map(ranked), progress)


def deliver(
    context: SparkContext,
    progress: Progress,
    tasks: Sequence[Block],
    needs: Sequence[Sequence[Need]],
) -> SparkBlocks[tuple[Block, Mapping[Location, Readable]]]:
    routes: dict[str, list[tuple[int, range]]] = defaultdict(list)
    whole, large = {}, {}
    for task, own in enumerate(needs):
        for location, size, spans in own:
            routes[location.path] += [(task, span) for span in spans]
            if size <= WHOLE_FILE_BYTES and _is_plain(location):
                whole[location] = size
            elif size:
                large[location] = size
    chunks = _chunks(context, list(whole), large, RECORD_BYTES)
    if chunks.getNumPartitions() > MOST_READING_TASKS:
        chunks = chunks.coalesce(MOST_READING_TASKS)
    blocks: SparkBlocks[Chunk] = SparkBlocks.of_partitions(chunks, progress, lambda _, own: own)
    spools = blocks.shuffled(partial(_route, routes), _spool, len(tasks))
    return spools.expand(partial(_hand_over, tasks, needs))


def _route(
    routes: Mapping[str, list[tuple[int, range]]], chunk: Chunk
) -> Iterator[tuple[int, Chunk]]:
    for task, span in routes[chunk.path]:
        start = max(span.start, chunk.start)
        stop = min(span.stop, chunk.start + len(chunk.content))
        if start < stop:
            content = chunk.content[start - chunk.start : stop - chunk.start]
            yield task, Chunk(chunk.path, start, content)


def _spool(task: int, received: Iterable[tuple[int, Ranked]]) -> Iterator[Ranked]:
    scratch = os.environ.get("SPARK_LOCAL_DIRS", "").partition(",")[0]
    with closing(Spool(scratch if os.path.isdir(scratch) else None)) as spool:
        for _, (_, chunk) in received:
            spool.add(*chunk)
        yield (task,), (task, spool)


def _hand_over(
    tasks: Sequence[Block], needs: Sequence[Sequence[Need]], spooled: tuple[int, Spool]
) -> list[tuple[Block, Mapping[Location, Readable]]]:
    task, spool = spooled
    return [(tasks[task], {need.location: spool.file(need) for need in needs[task]})]


def _is_plain(file: Location) -> bool:
    below_the_host = "/" + file.path.removeprefix(file.root.path)
    return _AWKWARD_PATH.search(below_the_host) is None


def _size_of(file: Location) -> int:
    if (entry := file.entry()) is None:
        raise UserError(f"{file} is missing. Restore or rebuild it.")
    return entry.size


def _chunks(
    context: SparkContext,
    whole: Sequence[Location],
    in_records: Mapping[Location, int],
    record_bytes: int,
) -> RDD[Chunk]:
    """`whole` have plain paths. `in_records` gives the size of any other files."""
    sources = []
    if whole:
        named = context.binaryFiles(",".join(file.path for file in whole), len(whole))
        sources.append(named.map(lambda file: Chunk(file[0], 0, bytes(file[1]))))
    if in_records:
        sources.append(_records(context, in_records, record_bytes))
    if len(sources) == 1:
        return sources[0]
    return context.union(sources) if sources else context.emptyRDD()


def _records(context: SparkContext, sizes: Mapping[Location, int], most_bytes: int) -> RDD[Chunk]:
    """Each file as records of one length, a partition each. The driver adds the last few bytes."""
    readers = []
    places: list[Chunk] = []  # For each record, with what follows it as the content.
    for file, size in sizes.items():
        records = -(-size // most_bytes)
        length = size // records
        readers.append(_record_reader(context, file, size, records))
        places += [Chunk(file.path, record * length, b"") for record in range(records)]
        if size > records * length:
            with file.open() as stream:
                stream.seek(records * length)
                places[-1] = places[-1]._replace(content=stream.read(size - records * length))

    def placed(partition: int, contents: Iterable[bytes]) -> Iterator[Chunk]:
        path, start, rest = places[partition]
        return (Chunk(path, start, bytes(content) + rest) for content in contents)

    return context.union(readers).mapPartitionsWithIndex(placed)


def _record_reader(context: SparkContext, file: Location, size: int, records: int) -> RDD[bytes]:
    # Hadoop fails on a last, shorter record. Splits a little shorter than the records leave that
    # one in a split of its own, which is never read.
    split_bytes = int(size / (records + 0.5)) if records > 1 else size
    options = {
        "fixedlengthinputformat.record.length": size // records,
        "mapreduce.input.fileinputformat.split.minsize": split_bytes,
        "mapreduce.input.fileinputformat.split.maxsize": split_bytes,
        # Under an alias, Hadoop neither unpacks a file by its suffix nor misreads its name.
        "fs.viewfs.mounttable.wordclust.link./file": HadoopLocation(file.path).java_path.toUri(),
        "fs.viewfs.impl.disable.cache": "true",
        "fs.viewfs.enable.inner.cache": "false",
    }
    java: Any = context._jsc
    configuration = java_class("org.apache.hadoop.conf.Configuration")(java.hadoopConfiguration())
    for name, value in options.items():
        configuration.set(name, str(value))
    classes = map(
        java_class("java.lang.Class").forName,
        [
            "org.apache.hadoop.mapreduce.lib.input.FixedLengthInputFormat",
            "org.apache.hadoop.io.LongWritable",
            "org.apache.hadoop.io.BytesWritable",
        ],
    )
    writables = java.newAPIHadoopFile(_ALIAS, *classes, configuration)
    # PySpark's own newAPIHadoopFile would run a job for each file, to try out the conversion.
    to_bytes = java_class("org.apache.spark.api.python.WritableToJavaConverter")(None)
    converted = java_class("org.apache.spark.api.python.PythonHadoopUtil").convertRDD(
        writables.rdd(), to_bytes, to_bytes
    )
    pairs = java_class("org.apache.spark.api.java.JavaPairRDD").fromJavaRDD(converted.toJavaRDD())
    return some_partitions(RDD(pairs.values(), context, NoOpSerializer()), range(records))
