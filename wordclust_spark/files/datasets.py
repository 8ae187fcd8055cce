"""Datasets that tasks write part by part, and the check that no part is missing."""

from collections.abc import Sequence
from typing import Generic, NamedTuple, TypeVar

import pyarrow as pa

from wordclust_spark.errors import UserError
from wordclust_spark.files.location import Location
from wordclust_spark.files.tables import part_name, write_table

Result = TypeVar("Result")


class TablePart(NamedTuple):
    dataset: str  # A folder, as a relative path.
    part: int
    table: pa.Table


class TextPart(NamedTuple):
    name: str  # Without a suffix. Names sort as the blocks do.
    lines: bytes  # UTF-8. The line end after the last line is added.


class Stored(NamedTuple, Generic[Result]):
    """What writing gives back to the driver."""

    results: list[Result]  # One for each block.
    files: dict[str, list[str]]  # The names in each dataset, in the order of their parts.


class WrittenPart(NamedTuple):
    """A task's report of a file that it has written."""

    dataset: str
    name: str
    size: int


def out_of_reach(place: Location, problem: str) -> UserError:
    """The error for a place that the executors and the driver do not both see."""
    return UserError(
        f"{place} {problem}. The executors do not seem to share this disk with the driver. "
        "Write to a shared folder, or to a URI such as hdfs:///classes."
    )


def write_parts(
    folder: Location, block: tuple[Result, list[TablePart]]
) -> tuple[Result, list[WrittenPart]]:
    """Write a block's parts straight to a folder that this task can open."""
    result, parts = block
    written = []
    for dataset, part, table in parts:
        size = write_table(folder / dataset / part_name(part), table)
        written.append(WrittenPart(dataset, part_name(part), size))
    return result, written


def write_text_part(
    folder: Location, dataset: str, block: tuple[Result, TextPart | None]
) -> tuple[Result, list[WrittenPart]]:
    """Write a block's text, if it has any, straight to a folder that this task can open."""
    result, part = block
    if part is None:
        return result, []
    name = f"{part.name}.txt"
    content = part.lines + b"\n"
    (folder / dataset / name).write_bytes(content)
    return result, [WrittenPart(dataset, name, len(content))]


def check_parts(
    folder: Location, written: Sequence[tuple[Result, list[WrittenPart]]]
) -> Stored[Result]:
    """Check on the driver that every written part is there at its size, and list the parts."""
    files: dict[str, list[str]] = {}
    for _, parts in written:
        for dataset, name, size in parts:
            file = folder / dataset / name
            entry = file.entry()
            if entry is None or entry.size != size:
                raise out_of_reach(file, "was written by a task, but has not arrived")
            files.setdefault(dataset, []).append(name)
    return Stored([result for result, _ in written], files)
