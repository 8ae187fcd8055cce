"""Writing the tasks' tables and text with Spark's writers, through the executors' Hadoop client."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

import pyarrow as pa
from pyspark import TaskContext
from pyspark.sql import DataFrameWriter, SparkSession
from pyspark.sql.pandas.types import from_arrow_schema

from wordclust_spark.engine.base import Result
from wordclust_spark.engine.spark.blocks import Ranked, SparkBlocks, some_partitions
from wordclust_spark.engine.spark.jobs import spark_job
from wordclust_spark.files.datasets import Stored, TablePart, TextPart
from wordclust_spark.files.location import Location

BATCH_BYTES = 4 << 20
_PART_NUMBER = re.compile(r"part-(\d+)-")


class _Outline(NamedTuple):
    """What the driver needs to know of a part."""

    dataset: str
    partition: int
    rows: int
    schema: pa.Schema


def write_datasets(
    folder: Location, blocks: SparkBlocks[tuple[Result, list[TablePart]]]
) -> Stored[Result]:
    """A partition's parts of one dataset become one file, and empty parts none."""
    with blocks.cached() as kept:
        outlined = kept.map(_outline_parts)
        datasets: dict[str, list[_Outline]] = defaultdict(list)
        for _, outlines in outlined:
            for outline in outlines:
                datasets[outline.dataset].append(outline)
        files = {name: _write(folder / name, kept, parts) for name, parts in datasets.items()}
    return Stored([result for result, _ in outlined], files)


def _outline_parts(block: tuple[Result, list[TablePart]]) -> tuple[Result, list[_Outline]]:
    result, parts = block
    task: Any = TaskContext.get()
    return result, [
        _Outline(dataset, task.partitionId(), table.num_rows, _as_spark_has_it(table.schema))
        for dataset, _, table in parts
    ]


def _as_spark_has_it(schema: pa.Schema) -> pa.Schema:
    return pa.schema(f.with_type(pa.string()) if f.type == pa.large_string() else f for f in schema)


def _write(dataset: Location, blocks: SparkBlocks[Any], parts: list[_Outline]) -> list[str]:
    name, schema = parts[0].dataset, parts[0].schema
    partitions = sorted({part.partition for part in parts if part.rows}) or [parts[0].partition]
    context = blocks.rdd.context
    packed = some_partitions(blocks.rdd, partitions).flatMap(partial(_pack, name, schema))
    frame = SparkSession.builder.getOrCreate().createDataFrame(packed, "batch binary")
    writer = frame.mapInArrow(partial(_unpack, schema), from_arrow_schema(schema)).write.format(
        "parquet"
    )
    with spark_job(context, blocks.progress, f"write {name}"):
        save(writer, dataset)
    return written_parts(dataset, len(partitions))


def _pack(dataset: str, schema: pa.Schema, ranked: Ranked) -> Iterator[tuple[bytes]]:
    """A row for each batch, so that Python never handles a table's rows one by one."""
    _, (_, parts) = ranked
    for part in parts:
        if part.dataset == dataset:
            rows = part.table.num_rows * BATCH_BYTES // max(part.table.nbytes, 1) + 1
            for batch in part.table.cast(schema).to_batches(rows):
                yield (batch.serialize().to_pybytes(),)


def _unpack(schema: pa.Schema, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    for batch in batches:
        for packed in batch.column(0).to_pylist():
            yield pa.ipc.read_record_batch(packed, schema)


def write_text(
    folder: Location, dataset: str, blocks: SparkBlocks[tuple[Result, TextPart | None]]
) -> Stored[Result]:
    with blocks.cached() as kept:
        outlined = kept.map(_outline_text)
        results = [result for result, _ in outlined]
        partitions = sorted({partition for _, partition in outlined if partition is not None})
        if not partitions:
            return Stored(results, {})
        rows = some_partitions(kept.rdd, partitions).flatMap(_text_rows)
        frame = SparkSession.builder.getOrCreate().createDataFrame(rows, "lines binary")
        with spark_job(rows.context, blocks.progress, f"write {dataset}"):
            save(frame.selectExpr("string(lines)").write.format("text"), folder / dataset)
    return Stored(results, {dataset: written_parts(folder / dataset, len(partitions))})


def _outline_text(block: tuple[Result, TextPart | None]) -> tuple[Result, int | None]:
    """The block's result and, if it has text, its partition."""
    result, part = block
    task: Any = TaskContext.get()
    return result, None if part is None else task.partitionId()


def _text_rows(ranked: Ranked) -> list[tuple[bytes]]:
    _, (_, part) = ranked
    return [] if part is None else [(part.lines,)]


def save(writer: DataFrameWriter, folder: Location) -> None:
    """Write into a folder of a draft. Nobody reads it yet, so Spark need not commit it safely."""
    writer = writer.mode("overwrite")
    writer.option("mapreduce.fileoutputcommitter.marksuccessfuljobs", "false")
    if not folder.renames:
        writer.option("mapreduce.fileoutputcommitter.algorithm.version", 2)  # One copy, not two.
        try:
            # With a whole path as its files' name, Spark 4 writes them in place, and copies none.
            writer.option("mapreduce.output.basename", f"{folder}/part").save(folder.path)
            return
        except Exception as error:
            # A repeated task cannot replace a file that its first attempt has finished.
            if "FileAlreadyExists" not in str(error):
                raise
            writer.option("mapreduce.output.basename", "part")
    writer.save(folder.path)


def written_parts(folder: Location, expected: int) -> list[str]:
    """The names of the files that so many tasks have written, in order, if none is missing."""
    names: dict[int, list[str]] = defaultdict(list)
    for entry in folder.children():
        if (number := _PART_NUMBER.match(entry.location.name)) and entry.size:
            names[int(number[1])].append(entry.location.name)
    for part in range(expected):
        if len(names[part]) != 1:
            raise OSError(f"{folder} holds {len(names[part])} files for part {part}, not one.")
    return [names[part][0] for part in range(expected)]
