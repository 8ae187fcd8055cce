"""Reading tables of tuples, and summing equal rows across tasks."""

import itertools
import re
import unicodedata
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

from wordclust_spark.corpus import containers, decoding
from wordclust_spark.corpus.delivery import Task, spread_tasks
from wordclust_spark.corpus.discovery import Source
from wordclust_spark.corpus.formats import fields, is_parquet, parquet, tables
from wordclust_spark.corpus.formats.ngrams import MAX_COUNT
from wordclust_spark.corpus.notes import Notes
from wordclust_spark.corpus.pieces import LARGEST_TASK_BYTES, Piece
from wordclust_spark.corpus.settings import ReadSettings, TableSettings
from wordclust_spark.engine.base import CatalogTable, Engine
from wordclust_spark.errors import UserError

BATCH_ROWS = 500_000
_WHOLE_NUMBER = re.compile(r"(\d{1,16})(?:\.0)?")


class _Batch(NamedTuple):
    names: tuple[str, ...]
    counts: Counter[tuple[str, ...]]
    notes: Notes


def count_rows(
    engine: Engine, sources: Sequence[Source], settings: TableSettings, notes: Notes
) -> tuple[tuple[str, ...], Counter[tuple[str, ...]]]:
    """The chosen columns' names, and the distinct rows. Only Parquet files are shared out."""
    tasks = [[piece] for source in sources for piece in _pieces_of(source)]
    groups = sum(source.size for source in sources) // (4 * LARGEST_TASK_BYTES) + 1
    batches = spread_tasks(engine, tasks).expand(partial(_read_task, settings))
    total = _add(0, batches.regroup(partial(_scatter, groups), _add, groups).collect())
    notes.update(total.notes)
    if not total.counts:
        raise UserError(f"{sources[0].name} has no rows with a value in every chosen column.")
    return total.names, total.counts


def _pieces_of(source: Source) -> list[Piece]:
    if not source.name.endswith(".parquet") or isinstance(source.location, CatalogTable):
        return [Piece(source)]
    shares = source.size // LARGEST_TASK_BYTES + 1
    return [Piece(source, share, shares, "parquet") for share in range(shares)]


def _scatter(groups: int, batch: _Batch) -> Iterator[tuple[int, _Batch]]:
    parts: list[Counter[tuple[str, ...]]] = [Counter() for _ in range(groups)]
    for row, count in batch.counts.items():
        parts[zlib.crc32(row[0].encode() + row[1].encode()) % groups][row] = count
    for group, part in enumerate(parts):
        yield group, _Batch(batch.names, part, Notes() if group else batch.notes)


def _add(group: int, batches: list[_Batch]) -> _Batch:
    total = _Batch(next((batch.names for batch in batches if batch.names), ()), Counter(), Notes())
    for batch in batches:
        if batch.names and [*map(fields.plain, batch.names)] != [*map(fields.plain, total.names)]:
            raise UserError(
                f"The files have different columns ({', '.join(total.names)}, against "
                f"{', '.join(batch.names)}). Choose the common ones with --columns."
            )
        total.counts.update(batch.counts)
        total.notes.update(batch.notes)
    return total


def _read_task(settings: TableSettings, task: Task) -> Iterator[_Batch]:
    _, (piece,) = task
    notes = Notes()
    for member in containers.members(piece.source, notes):
        if is_parquet(member, ReadSettings()):
            with parquet.open_parquet(member) as file:
                names = file.schema_arrow.names
                listed = (
                    row
                    for b in parquet.batches(file, names, piece.share, piece.shares)
                    for row in b.to_pylist()
                )
                rows = (
                    ["" if value is None else str(value) for value in row.values()]
                    for row in listed
                )
                yield from _batches(
                    f"{member.name}, row", names, enumerate(rows, 1), settings, notes
                )
        elif (text := decoding.decode_member(member, settings.encoding, notes)).head.strip():
            yield from _batches(
                f"{member.name}, line", *_text_rows(text, settings), settings, notes
            )
    yield _Batch((), Counter(), notes)


def _text_rows(
    text: decoding.Text, settings: TableSettings
) -> tuple[list[str], Iterator[tables.Row]]:
    named = [
        name for name in (*settings.columns, settings.count_column) if name and not name.isdecimal()
    ]
    table = tables.read_table(text, named, tables.SEPARATORS + " ")
    top = list(itertools.islice(table.rows, tables.SAMPLE_LINES))
    header = settings.header
    if header is None:
        header = bool(named) or _looks_like_header([cells for _, cells in top])
    text.notes.skipped["header rows"] += header
    numbered = [str(number + 1) for number in range(len(table.first))]
    return table.first if header else numbered, itertools.chain(top[header:], table.rows)


def _looks_like_header(rows: list[list[str]]) -> bool:
    """Its cells come back nowhere in their columns, or it has a word above a column of numbers."""
    columns = list(zip(*rows, strict=True)) if len(rows) > 1 else []
    if any(not c[0].isdecimal() and all(map(str.isdecimal, c[1:])) for c in columns):
        return True
    repeating = any(len(set(column)) < len(column) for column in columns)
    return repeating and not any(c[0] in c[1:] or c[0].isdecimal() for c in columns)


def _batches(
    place: str, names: list[str], rows: Iterator[tables.Row], settings: TableSettings, notes: Notes
) -> Iterator[_Batch]:
    file = place.rpartition(",")[0]
    weight = fields.column_of(settings.count_column, names, file) if settings.count_column else None
    chosen = [fields.column_of(name, names, file) for name in settings.columns]
    if not chosen:
        weight = fields.position_of("count", names) if weight is None else weight
        chosen = [column for column in range(len(names)) if column != weight]
    if len(set(chosen) - {weight}) < max(2, len(chosen)):
        raise UserError(
            f"Clustering needs two or more different columns besides the count, and {file} has: "
            f"{', '.join(names)}. Check --columns, and the file's separator."
        )
    counts: Counter[tuple[str, ...]] = Counter()
    for number, cells in rows:
        count = 1
        if weight is not None:
            match = _WHOLE_NUMBER.fullmatch(cells[weight])
            if not match or (count := int(match[1])) > MAX_COUNT:
                raise UserError(
                    f"{place} {number}: the count {cells[weight]!r} is no plain whole number."
                )
        row = tuple(unicodedata.normalize("NFC", cells[column]) for column in chosen)
        if all(row) and count:
            counts[row] += count
        else:
            notes.skipped["rows with an empty cell or a zero count"] += 1
        if len(counts) >= BATCH_ROWS:
            yield _Batch(tuple(names[column] for column in chosen), counts, Notes())
            counts = Counter()
    yield _Batch(tuple(names[column] for column in chosen), counts, Notes())
