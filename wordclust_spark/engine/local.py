"""The in-process engine: a threaded loop with no JVM, which spills to disk past a budget."""

import itertools
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any, BinaryIO

from wordclust_spark.engine.base import Block, Blocks, Engine, Part, Result, as_local, in_threads
from wordclust_spark.engine.spill import Pieces, Spilled
from wordclust_spark.errors import UserError
from wordclust_spark.files.location import Location
from wordclust_spark.progress import Progress

SHELF_BYTES = 96 << 20

Partition = Callable[[], Iterable[Any]]  # Calling it computes or loads its blocks.


class LocalEngine(Engine):
    """Runs tasks on the threads of this process."""

    name = "local"
    distributed = False
    shares_local_disk = True

    def distribute(self, blocks: Sequence[Block]) -> Blocks[Block]:
        return LocalBlocks([partial(iter, [block]) for block in blocks], self.progress)

    def locate(self, path: str) -> Location:
        if location := as_local(path):
            return location
        raise UserError(f"{path} is not on a local disk. Reading it needs --engine spark.")


class SpillStore:
    """Keeps values in memory up to SHELF_BYTES, and the rest in nameless temporary files."""

    def __init__(self) -> None:
        self.bytes_in_memory = 0
        self.lock = threading.Lock()
        self.files: dict[int, BinaryIO] = {}  # One for each thread, so that none waits.
        self.closing = ExitStack()
        weakref.finalize(self, self.closing.close)

    def put(self, value: Any) -> Partition:
        """Store the value, and return the partition that yields it."""
        pieces = Pieces(value)
        thread = threading.get_ident()
        with self.lock:
            if self.bytes_in_memory + sum(pieces.sizes) <= SHELF_BYTES:
                self.bytes_in_memory += sum(pieces.sizes)
                return pieces.loaded  # The value itself may be larger than its pieces.
            if thread not in self.files:
                self.files[thread] = self.closing.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        return partial(self._read, thread, pieces.append_to(self.files[thread]))

    def _read(self, thread: int, place: Spilled) -> list[Any]:
        return [place.load(self.files[thread])]


class LocalBlocks(Blocks[Block]):
    """Blocks as a list of lazy partitions, each of which one thread computes."""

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
        store = SpillStore()

        def store_part(addressed: tuple[int, Part]) -> tuple[int, Partition]:
            group, part = addressed
            return group, store.put(part)

        inboxes: list[list[Partition]] = [[] for _ in range(groups)]
        for group, stored in self.expand(scatter).map(store_part):
            inboxes[group].append(stored)

        def gathered(group: int) -> list[Result]:
            parts = [part for stored in inboxes[group] for part in stored()]
            return [gather(group, parts)]

        return LocalBlocks([partial(gathered, group) for group in range(groups)], self.progress)

    @contextmanager
    def cached(self) -> Iterator[Blocks[Block]]:
        kept: LocalBlocks[Block] = LocalBlocks(self.map(SpillStore().put), self.progress)
        try:
            yield kept
        finally:
            kept.partitions = self.partitions  # Frees the store. Later uses compute the blocks.

    def pinned(self) -> Blocks[Block]:
        return LocalBlocks(self.map(SpillStore().put), self.progress)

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

        by_partition = in_threads(mapped, self.partitions)
        return list(itertools.chain.from_iterable(by_partition))
