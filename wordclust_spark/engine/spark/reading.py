"""Bringing files to tasks, unchanged, through the executors' own Hadoop client.

Spark's text readers assume UTF-8 and lines of modest length, so only its binary ones serve. Small
files are read whole. Large ones are read as fixed-length records on many executors at once, and a
shuffle takes each range to the task that needs it.
"""

import math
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
    """The bytes of a file from `start` on."""

    path: str
    start: int
    content: bytes


def read_whole(
    context: SparkContext, progress: Progress, files: Sequence[Location]
) -> SparkBlocks[tuple[int, Readable]]:
    """Read each file whole into a block of (number, file), in the task that has read it."""
    plain = [file for file in files if _is_plain(file)]
    awkward_sizes = {file: _size_of(file) for file in files if not _is_plain(file)}
    # A record may be so long that each awkwardly named file is a single one.
    chunks = _chunks(context, whole=plain, in_records=awkward_sizes, record_bytes=1 << 31)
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
    """Read the files that tasks need, and shuffle to each task its byte ranges of them."""
    routes: dict[str, list[tuple[int, range]]] = defaultdict(list)
    whole = {}
    in_records = {}
    for task, task_needs in enumerate(needs):
        for location, size, spans in task_needs:
            routes[location.path] += [(task, span) for span in spans]
            if size <= WHOLE_FILE_BYTES and _is_plain(location):
                whole[location] = size
            elif size:
                in_records[location] = size
    chunks = _chunks(context, list(whole), in_records, RECORD_BYTES)
    if chunks.getNumPartitions() > MOST_READING_TASKS:
        chunks = chunks.coalesce(MOST_READING_TASKS)
    blocks: SparkBlocks[Chunk] = SparkBlocks.of_partitions(
        chunks, progress, read=lambda _, elements: elements
    )
    spools = blocks.shuffled(partial(_route, routes), _spool, len(tasks))
    return spools.expand(partial(_hand_over, tasks, needs))


def _route(
    routes: Mapping[str, list[tuple[int, range]]], chunk: Chunk
) -> Iterator[tuple[int, Chunk]]:
    """Cut out of a chunk the ranges that tasks need, each addressed to its task."""
    for task, span in routes[chunk.path]:
        start = max(span.start, chunk.start)
        stop = min(span.stop, chunk.start + len(chunk.content))
        if start < stop:
            content = chunk.content[start - chunk.start : stop - chunk.start]
            yield task, Chunk(chunk.path, start, content)


def _spool(task: int, received: Iterable[tuple[int, Ranked]]) -> Iterator[Ranked]:
    """Collect a task's chunks as they arrive. The spool is open until the next block is taken."""
    scratch = os.environ.get("SPARK_LOCAL_DIRS", "").partition(",")[0]
    with closing(Spool(scratch if os.path.isdir(scratch) else None)) as spool:
        for _task, (_rank, chunk) in received:
            spool.add(chunk.path, chunk.start, chunk.content)
        yield (task,), (task, spool)


def _hand_over(
    tasks: Sequence[Block], needs: Sequence[Sequence[Need]], spooled: tuple[int, Spool]
) -> list[tuple[Block, Mapping[Location, Readable]]]:
    """Pair a task with its files, as they can be read from its spool."""
    task, spool = spooled
    files = {need.location: spool.file(need) for need in needs[task]}
    return [(tasks[task], files)]


def _is_plain(file: Location) -> bool:
    """Whether Hadoop's readers take the path for the name of just this file."""
    below_the_host = "/" + file.path.removeprefix(file.root.path)
    return _AWKWARD_PATH.search(below_the_host) is None


def _size_of(file: Location) -> int:
    entry = file.entry()
    if entry is None:
        raise UserError(f"{file} is missing. Restore or rebuild it.")
    return entry.size


def _chunks(
    context: SparkContext,
    whole: Sequence[Location],
    in_records: Mapping[Location, int],
    record_bytes: int,
) -> RDD[Chunk]:
    """Read files as an RDD of chunks.

    `whole` have plain paths, and give one chunk each. `in_records` gives the size of any other
    files, whose chunks have about `record_bytes` at most.
    """
    sources = []
    if whole:
        paths = ",".join(file.path for file in whole)
        sources.append(context.binaryFiles(paths, minPartitions=len(whole)).map(_whole_chunk))
    if in_records:
        sources.append(_records(context, in_records, record_bytes))
    if len(sources) == 1:
        return sources[0]
    return context.union(sources) if sources else context.emptyRDD()


def _whole_chunk(file: tuple[str, bytes]) -> Chunk:
    path, content = file
    return Chunk(path, start=0, content=bytes(content))


def _records(context: SparkContext, sizes: Mapping[Location, int], most_bytes: int) -> RDD[Chunk]:
    """Each file as records of one length, a partition each. The driver adds the last few bytes."""
    readers = []
    places: list[Chunk] = []  # For each record, with what follows it as the content.
    for file, size in sizes.items():
        records = math.ceil(size / most_bytes)
        length = size // records
        readers.append(_record_reader(context, file, size, records))
        places += [Chunk(file.path, record * length, b"") for record in range(records)]
        records_end = records * length
        if size > records_end:
            with file.open() as stream:
                stream.seek(records_end)
                places[-1] = places[-1]._replace(content=stream.read(size - records_end))

    def placed(partition: int, contents: Iterable[bytes]) -> Iterator[Chunk]:
        path, start, rest = places[partition]
        return (Chunk(path, start, bytes(content) + rest) for content in contents)

    return context.union(readers).mapPartitionsWithIndex(placed)


def _record_reader(context: SparkContext, file: Location, size: int, records: int) -> RDD[bytes]:
    """Read a file as so many fixed-length records, one in each partition."""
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
    load_class = java_class("java.lang.Class").forName
    input_format = load_class("org.apache.hadoop.mapreduce.lib.input.FixedLengthInputFormat")
    key_class = load_class("org.apache.hadoop.io.LongWritable")
    value_class = load_class("org.apache.hadoop.io.BytesWritable")
    writables = java.newAPIHadoopFile(_ALIAS, input_format, key_class, value_class, configuration)
    # PySpark's own newAPIHadoopFile would run a job for each file, to try out the conversion.
    to_bytes = java_class("org.apache.spark.api.python.WritableToJavaConverter")(None)
    converted = java_class("org.apache.spark.api.python.PythonHadoopUtil").convertRDD(
        writables.rdd(), to_bytes, to_bytes
    )
    pairs = java_class("org.apache.spark.api.java.JavaPairRDD").fromJavaRDD(converted.toJavaRDD())
    return some_partitions(RDD(pairs.values(), context, NoOpSerializer()), range(records))
