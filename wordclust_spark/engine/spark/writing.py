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
    """Write the blocks' tables as Parquet datasets below the folder.

    A partition's parts of one dataset become one file, and empty parts none.
    """
    with blocks.cached() as kept:
        outlined = kept.map(_outline_parts)
        datasets: dict[str, list[_Outline]] = defaultdict(list)
        for _, outlines in outlined:
            for outline in outlines:
                datasets[outline.dataset].append(outline)
        files = {name: _write(folder / name, kept, parts) for name, parts in datasets.items()}
    return Stored([result for result, _ in outlined], files)


def _outline_parts(block: tuple[Result, list[TablePart]]) -> tuple[Result, list[_Outline]]:
    """The block's result, and an outline of each of its parts."""
    result, parts = block
    task: Any = TaskContext.get()
    return result, [
        _Outline(
            dataset=dataset,
            partition=task.partitionId(),
            rows=table.num_rows,
            schema=_spark_schema(table.schema),
        )
        for dataset, _, table in parts
    ]


def _spark_schema(schema: pa.Schema) -> pa.Schema:
    """The schema with plain strings in place of large ones."""
    return pa.schema(
        field.with_type(pa.string()) if field.type == pa.large_string() else field
        for field in schema
    )


def _write(dataset: Location, blocks: SparkBlocks[Any], parts: list[_Outline]) -> list[str]:
    """Write one dataset with Spark's Parquet writer, and return the names of its files."""
    name = parts[0].dataset
    schema = parts[0].schema
    partitions = sorted({part.partition for part in parts if part.rows})
    if not partitions:
        partitions = [parts[0].partition]  # An empty dataset still needs a file for its schema.
    context = blocks.rdd.context
    packed = some_partitions(blocks.rdd, partitions).flatMap(partial(_pack, name, schema))
    frame = SparkSession.builder.getOrCreate().createDataFrame(packed, "batch binary")
    rows = frame.mapInArrow(partial(_unpack, schema), from_arrow_schema(schema))
    writer = rows.write.format("parquet")
    with spark_job(context, blocks.progress, f"write {name}"):
        save(writer, dataset)
    return written_parts(dataset, len(partitions))


def _pack(dataset: str, schema: pa.Schema, ranked: Ranked) -> Iterator[tuple[bytes]]:
    """Serialize a block's parts of this dataset as rows that each hold an Arrow batch.

    Python thus never handles a table's rows one by one.
    """
    _rank, (_result, parts) = ranked
    for part in parts:
        if part.dataset == dataset:
            batch_rows = part.table.num_rows * BATCH_BYTES // max(part.table.nbytes, 1) + 1
            for batch in part.table.cast(schema).to_batches(batch_rows):
                yield (batch.serialize().to_pybytes(),)


def _unpack(schema: pa.Schema, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """Turn the rows that `_pack` made back into Arrow batches."""
    for batch in batches:
        for packed in batch.column(0).to_pylist():
            yield pa.ipc.read_record_batch(packed, schema)


def write_text(
    folder: Location, dataset: str, blocks: SparkBlocks[tuple[Result, TextPart | None]]
) -> Stored[Result]:
    """Write the blocks' text with Spark's text writer, a file for each partition that has any."""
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
    _rank, (_result, part) = ranked
    return [] if part is None else [(part.lines,)]


def save(writer: DataFrameWriter, folder: Location) -> None:
    """Write into a folder of a draft. Nobody reads it yet, so Spark need not commit it safely."""
    writer = writer.mode("overwrite")
    writer.option("mapreduce.fileoutputcommitter.marksuccessfuljobs", "false")
    if not folder.has_atomic_rename:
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
        match = _PART_NUMBER.match(entry.location.name)
        if match and entry.size:
            names[int(match[1])].append(entry.location.name)
    for part in range(expected):
        if len(names[part]) != 1:
            raise OSError(f"{folder} holds {len(names[part])} files for part {part}, not one.")
    return [names[part][0] for part in range(expected)]
