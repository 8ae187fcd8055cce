"""The in-process engine: a threaded loop with no JVM, which spills to disk past a budget."""

import itertools
import os
import pickle
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from wordclust_spark.engine.base import Block, Blocks, Engine, Part, Result, as_local, in_threads
from wordclust_spark.errors import UserError
from wordclust_spark.files.location import Location
from wordclust_spark.progress import Progress

SHELF_BYTES = 256 << 20

Partition = Callable[[], Iterable[Any]]


class LocalEngine(Engine):
    name = "local"
    distributed = False
    shares_local_disk = True

    def spread(self, blocks: Sequence[Block]) -> Blocks[Block]:
        return LocalBlocks([partial(iter, [block]) for block in blocks], self.progress)

    def locate(self, path: str) -> Location:
        if location := as_local(path):
            return location
        raise UserError(f"{path} is not on a local disk. Reading it needs --engine spark.")


class Shelf:
    """Keeps values in memory up to SHELF_BYTES, and the rest in a nameless temporary file."""

    def __init__(self) -> None:
        self.held = 0
        self.lock = threading.Lock()
        self.file = tempfile.TemporaryFile()  # noqa: SIM115 - it lives as long as the shelf.
        weakref.finalize(self, self.file.close)

    def put(self, value: Any) -> Partition:
        """Store the value, and return the partition that yields it."""
        arrays: list[pickle.PickleBuffer] = []
        pieces = [memoryview(pickle.dumps(value, 5, buffer_callback=arrays.append))]
        pieces += [array.raw() for array in arrays]
        sizes = [piece.nbytes for piece in pieces]
        with self.lock:
            if self.held + sum(sizes) <= SHELF_BYTES:
                self.held += sum(sizes)
                return partial(iter, [value])
            start = self.file.tell()
            self.file.writelines(pieces)
            self.file.flush()
            return partial(self._read, start, sizes)

    def _read(self, start: int, sizes: list[int]) -> list[Any]:
        """Arrays are read straight into their memory, which other threads need not wait for."""
        pieces = [np.empty(size, np.uint8).data for size in sizes]
        for piece in pieces:
            while len(piece):
                done = os.preadv(self.file.fileno(), [piece], start)
                start += done
                piece = piece[done:]
        return [pickle.loads(pieces[0], buffers=pieces[1:])]


class LocalBlocks(Blocks[Block]):
    def __init__(self, partitions: Sequence[Partition], progress: Progress) -> None:
        self.partitions = partitions
        self.progress = progress

    def expand(self, function: Callable[[Block], Iterable[Result]]) -> Blocks[Result]:
        def expanded(partition: Partition) -> Iterator[Result]:
            for block in partition():
                yield from function(block)

        return LocalBlocks(
            [partial(expanded, partition) for partition in self.partitions], self.progress
        )

    def regroup(
        self,
        scatter: Callable[[Block], Iterable[tuple[int, Part]]],
        gather: Callable[[int, list[Part]], Result],
        groups: int,
    ) -> Blocks[Result]:
        shelf = Shelf()
        inboxes: list[list[Partition]] = [[] for _ in range(groups)]
        for group, stored in self.expand(scatter).map(lambda sent: (sent[0], shelf.put(sent[1]))):
            inboxes[group].append(stored)

        def gathered(group: int) -> list[Result]:
            return [gather(group, [part for stored in inboxes[group] for part in stored()])]

        return LocalBlocks([partial(gathered, group) for group in range(groups)], self.progress)

    @contextmanager
    def cached(self) -> Iterator[Blocks[Block]]:
        kept: LocalBlocks[Block] = LocalBlocks(self.map(Shelf().put), self.progress)
        try:
            yield kept
        finally:
            kept.partitions = self.partitions

    def pinned(self) -> Blocks[Block]:
        return LocalBlocks(self.map(Shelf().put), self.progress)

    def select(self, groups: range) -> Blocks[Block]:
        return LocalBlocks([self.partitions[group] for group in groups], self.progress)

    def discard(self) -> None:
        self.partitions = []

    def map(self, function: Callable[[Block], Result]) -> list[Result]:
        finished = itertools.count(1)

        def mapped(partition: Partition) -> list[Result]:
            results = [function(block) for block in partition()]
            self.progress.show_blocks(next(finished), len(self.partitions))
            return results

        return [result for results in in_threads(mapped, self.partitions) for result in results]
