"""The pair table regrouped by word: each block holds all neighbours of its own words."""

import heapq
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from wordclust_spark.arrays import Array, narrowed, offsets, ranges
from wordclust_spark.counts.dataset import Counts
from wordclust_spark.counts.pairs import PairFile, Pairs, merge_pairs, pair_keys, sum_pairs
from wordclust_spark.engine.base import Blocks, Engine
from wordclust_spark.engine.routing import Load, Route
from wordclust_spark.memory import require_memory

BYTES_PER_ENTRY = 60  # At the peak of building a graph.
FINISHED_BYTES_PER_ENTRY = 12


class Side(NamedTuple):
    """One kind of neighbour: so far away, to the right or the left."""

    distance: int
    right: bool
    weight: float


def sides_for(weights: Mapping[int, float], context: str) -> list[Side]:
    """With both contexts, side s ^ 1 mirrors side s."""
    directions = {"right": [True], "left": [False], "both": [True, False]}[context]
    return [Side(d, right, weight) for d, weight in weights.items() for right in directions]


class Graph(NamedTuple):
    """CSR, with a row for each side of each word."""

    words: Array  # (words,) int32
    pointers: Array  # (words * sides + 1,) int64
    neighbours: Array  # (entries,) int32
    counts: Array  # (entries,) int64

    @property
    def sides(self) -> int:
        return (len(self.pointers) - 1) // max(1, len(self.words))

    def entry_rows(self) -> Array:
        """(entries,): word * sides + side, with the word as its position in `words`."""
        return np.repeat(np.arange(len(self.pointers) - 1), np.diff(self.pointers))

    def entry_sides(self) -> Array:
        """(entries,) uint8: the side of each entry."""
        of_rows = np.tile(np.arange(self.sides, dtype=np.uint8), len(self.words))
        return np.repeat(of_rows, np.diff(self.pointers))

    def row_ids(self) -> Array:
        """(rows,): word * sides + side, with the word as its id."""
        return (self.words[:, None] * self.sides + np.arange(self.sides)).ravel()

    def with_entries(self, kept: Array) -> "Graph":
        """The same words, with the entries where `kept`, shape (entries,), is true."""
        pointers = offsets(kept)[self.pointers]
        return Graph(self.words, pointers, self.neighbours[kept], self.counts[kept])

    def narrowed(self) -> "Graph":
        """In the smallest types that hold it, to send it."""
        return self._replace(neighbours=narrowed(self.neighbours), counts=narrowed(self.counts))

    def widened(self) -> "Graph":
        """In the types that the kernels are compiled for."""
        neighbours = self.neighbours.astype(np.int32)
        return self._replace(neighbours=neighbours, counts=self.counts.astype(np.int64))

    def take(self, positions: Array) -> "Graph":
        rows = (positions[:, None] * self.sides + np.arange(self.sides)).ravel()
        lengths = self.pointers[rows + 1] - self.pointers[rows]
        entries = ranges(self.pointers[rows], lengths)
        neighbours, counts = self.neighbours[entries], self.counts[entries]
        return Graph(self.words[positions], offsets(lengths), neighbours, counts)

    def renamed(self, neighbours: Array) -> "Graph":
        """With a new neighbour for each entry, and the entries that then agree summed."""
        entries = sum_pairs([Pairs(pair_keys(self.entry_rows(), neighbours), self.counts)])
        return _from_entries(self.words, self.sides, entries)


def join_graphs(graphs: Sequence[Graph]) -> Graph:
    words, _, neighbours, counts = map(np.concatenate, zip(*graphs, strict=True))
    pointers = offsets(np.concatenate([np.diff(graph.pointers) for graph in graphs]))
    return Graph(words, pointers, neighbours, counts.astype(np.int64))


def _from_entries(words: Array, sides: int, entries: Pairs) -> Graph:
    lengths = np.bincount(entries.left, minlength=len(words) * sides)
    return Graph(words, offsets(lengths), entries.right, entries.counts)


def assign_blocks(size: int, blocks: int) -> Array:
    """Owners for ids dealt out back and forth, so that frequent words skew no block."""
    turn, seat = np.divmod(np.arange(size, dtype=np.int32), blocks)
    return np.where(turn % 2, blocks - 1 - seat, seat)


def balanced(loads: Array, blocks: int) -> Array:
    """Owners for items of known load: the heaviest first, each to the lightest block so far."""
    order, owners = np.argsort(-loads, kind="stable"), np.empty(len(loads), np.int32)
    lightest = [(0.0, block) for block in range(blocks)]
    for item, load in zip(order.tolist(), loads[order].tolist(), strict=True):
        held, owners[item] = lightest[0]
        heapq.heapreplace(lightest, (held + load, lightest[0][1]))
    return owners


def distances_of(sides: Sequence[Side]) -> list[int]:
    return list(dict.fromkeys(side.distance for side in sides))


def by_side(sides: Sequence[Side], file: PairFile) -> Iterator[tuple[int, Array, Array, Array]]:
    """A file's pairs as each side sees them: its number, words, their neighbours, counts."""
    pairs = file.pairs
    left, right = pairs.left, pairs.right
    for number, side in enumerate(sides):
        if side.distance == file.distance:
            own, other = (left, right) if side.right else (right, left)
            yield number, own, other, pairs.counts


def graph_blocks(
    engine: Engine,
    counts: Counts,
    sides: Sequence[Side],
    owners: Array,
    rename: Callable[[Array, Array], Array] | None = None,
) -> Blocks[Graph]:
    """Each word's neighbours, in the block that `owners`, shape (ids,), names for it.

    `rename` takes words and their neighbours, and returns the neighbours to count instead.
    """
    files = counts.pair_blocks(engine, distances_of(sides))
    entries = files.expand(partial(_entries, sides, rename))
    route = Route(partial(_owners_of, len(sides), owners), merge_pairs, int(owners.max()) + 1)
    return route.deliver(entries).expand(partial(_block_graph, len(sides), owners))


def whole_graph(engine: Engine, counts: Counts, sides: Sequence[Side]) -> Graph:
    """All words in one block, on the driver: for the in-process engine and sequential merging."""
    entries = sum(counts.facts(side.distance)["distinct"] for side in sides)
    work = f"Holding {entries:,} word pairs in one process"
    cure = "Count with a higher --min-count or a --max-vocab, or use --method exchange on Spark."
    require_memory(entries * BYTES_PER_ENTRY, work, cure)
    size = entries * FINISHED_BYTES_PER_ENTRY
    engine.require_room(size, size, work, cure)
    owners = np.zeros(counts.vocabulary.size, np.int32)
    return graph_blocks(engine, counts, sides, owners).collect()[0]


def _entries(
    sides: Sequence[Side], rename: Callable[[Array, Array], Array] | None, file: PairFile
) -> Iterator[Load[Pairs]]:
    for number, own, other, counts in by_side(sides, file):
        rows = own * len(sides) + number
        if rename is None:
            entries = Pairs(pair_keys(rows, other), counts).narrowed()
        else:
            entries = merge_pairs([Pairs(pair_keys(rows, rename(own, other)), counts)])
        yield Load(0, file.number, entries)


def _owners_of(sides: int, owners: Array, entries: Pairs) -> Array:
    return owners[entries.left // sides]


def _block_graph(sides: int, owners: Array, load: Load[Pairs]) -> list[Graph]:
    return [graph_of(np.flatnonzero(owners == load.place), sides, load.rows)]


def graph_of(words: Array, sides: int, entries: Pairs) -> Graph:
    """The graph of these rising words, from sorted entries whose left id is word * sides + side."""
    first_keys = (words[:, None].astype(np.int64) * sides + np.arange(sides)).ravel() << 32
    pointers = np.append(np.searchsorted(entries.keys, first_keys), len(entries.keys))
    return Graph(words.astype(np.int32), pointers, entries.right, entries.counts.astype(np.int64))
