"""Getting each task the bytes of its pieces, where it cannot open the files itself."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from wordclust_spark.corpus.containers import HEAD_BYTES, Member
from wordclust_spark.corpus.discovery import Source
from wordclust_spark.corpus.pieces import WINDOW_BYTES, Piece, cuts_of, offsets_of
from wordclust_spark.engine.base import Blocks, CatalogTable, Engine
from wordclust_spark.files.fetched import Need
from wordclust_spark.files.location import Location, Readable

PLANNING_THREADS = 16  # They wait for the network.

Task = tuple[int, list[Piece]]


def spread_tasks(engine: Engine, tasks: list[list[Piece]]) -> Blocks[Task]:
    """A block for each task, after its number. Expand the blocks at once, to read their pieces."""
    first = next((piece.source for pieces in tasks for piece in pieces), None)
    if first and isinstance(first.location, CatalogTable):
        return engine.read_rows(first.location).expand(partial(_of_rows, first))
    needs = _needs(engine, tasks)
    return engine.deliver(list(enumerate(tasks)), needs).expand(_with_files)


def _of_rows(table: Source, numbered: tuple[int, Readable]) -> list[Task]:
    number, file = numbered
    return [(number, [Piece(table._replace(location=file), format="parquet")])]


def _with_files(delivered: tuple[Task, Mapping[Location, Readable]]) -> list[Task]:
    (number, pieces), files = delivered
    readable = []
    for piece in pieces:
        source = piece.source
        if isinstance(source.location, Location) and source.location in files:
            source = source._replace(location=files[source.location])
        readable.append(piece._replace(source=source))
    return [(number, readable)]


def _needs(engine: Engine, tasks: Sequence[list[Piece]]) -> list[list[Need]]:
    brought: dict[Piece, Location] = {}
    shared_parquet: dict[Source, list[Piece]] = defaultdict(list)
    for piece in (piece for pieces in tasks for piece in pieces):
        if isinstance(location := piece.source.location, Location) and engine.brings(location):
            brought[piece] = location
            if piece.shares > 1 and piece.format == "parquet":
                shared_parquet[piece.source].append(piece)

    spans: dict[Piece, list[range]] = {}
    with ThreadPoolExecutor(PLANNING_THREADS) as pool:
        for found in pool.map(_parquet_spans, shared_parquet.values()):
            spans |= found
        others = [piece for piece in brought if piece not in spans]
        spans |= zip(others, pool.map(_text_spans, others), strict=True)

    needs = []
    for pieces in tasks:
        by_file: dict[tuple[Location, int], list[range]] = defaultdict(list)
        for piece in filter(brought.__contains__, pieces):
            by_file[brought[piece], piece.source.size] += [range(HEAD_BYTES), *spans[piece]]
        needs.append(
            [Need(file, size, list(_joined(own, size))) for (file, size), own in by_file.items()]
        )
    return needs


def _text_spans(piece: Piece) -> list[range]:
    """The share, and the windows in which its task will look for the two cuts."""
    if piece.shares == 1:
        return [range(piece.source.size)]
    with piece.source.location.open() as stream:
        last_cut = max(cuts_of(piece, stream))
    return [range(offsets_of(piece)[0], last_cut + WINDOW_BYTES)]


def _parquet_spans(pieces: list[Piece]) -> dict[Piece, list[range]]:
    from wordclust_spark.corpus.formats import parquet

    source = pieces[0].source
    with (
        source.location.open() as stream,
        parquet.open_parquet(Member(source.name, stream, b"", packed=False)) as file,
    ):
        return {
            piece: parquet.byte_spans(file, source.size, piece.share, piece.shares)
            for piece in pieces
        }


def _joined(spans: list[range], size: int) -> Iterator[range]:
    """The same bytes of a file of this size, in order and without overlap."""
    start = stop = 0
    for span in sorted(spans, key=lambda span: span.start):
        if span.start > stop:
            yield range(start, stop)
            start = span.start
        stop = min(max(stop, span.stop), size)
    yield range(start, stop)
