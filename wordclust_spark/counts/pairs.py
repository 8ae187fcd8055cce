"""Distance-d pair counts: tallied within each block, then summed by history."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from wordclust_spark import arrow
from wordclust_spark.arrays import Array, narrowed, sum_by_index, tally
from wordclust_spark.corpus.tokens.blocks import Listing
from wordclust_spark.counts.streams import Stream
from wordclust_spark.counts.vocabulary import BOUNDARY
from wordclust_spark.engine.base import Blocks
from wordclust_spark.engine.routing import Load, Route


class Pairs(NamedTuple):
    """Distinct pairs. Once summed, they are in the order of their keys."""

    keys: Array  # (pairs,) int64: left << 32 | right
    counts: Array  # (pairs,)

    @property
    def left(self) -> Array:
        return (self.keys >> 32).astype(np.int32)

    @property
    def right(self) -> Array:
        return self.keys.astype(np.int32)

    def take(self, rows: Array) -> "Pairs":
        return Pairs(self.keys[rows], self.counts[rows])

    def narrowed(self) -> "Pairs":
        """With the counts in the smallest type that holds them, for a shuffle."""
        return Pairs(self.keys, narrowed(self.counts))


class PairFile(NamedTuple):
    """The content of one stored file, as a task receives it."""

    number: int  # Its place among the files that are read together.
    distance: int
    pairs: Pairs


class PairLayout(NamedTuple):
    """How pairs are partitioned into files.

    A distance's pairs lie in `parts` files, and all pairs of a history in one of them.
    """

    distances: tuple[int, ...]
    parts: int

    @classmethod
    def for_entries(cls, distances: tuple[int, ...], entries: int) -> "PairLayout":
        """The layout for a corpus of so many tokens.

        It has a few parts as soon as threads pay off, and then one for every 8 million tokens.
        """
        parts_for_threads = min(entries // 1_000_000, 2)
        parts_for_size = entries // 8_000_000
        return cls(distances, parts=max(parts_for_threads, parts_for_size, 1))

    @property
    def groups(self) -> int:
        """The number of files, over all distances."""
        return len(self.distances) * self.parts

    def route(self) -> Route[Pairs]:
        """The shuffle that sums pairs into the parts. A channel is a position among distances."""
        return Route(
            owners_of=self._parts_of,
            merge=merge_pairs,
            owners=self.parts,
            channels=len(self.distances),
        )

    def _parts_of(self, pairs: Pairs) -> Array:
        left = pairs.left
        return left - left // self.parts * self.parts  # NumPy divides far faster than it takes `%`.


def pair_keys(left: Array, right: Array) -> Array:
    """Pack each pair of ids into one int64 that sorts by left id, then by right id."""
    keys = left.astype(np.int64)
    keys <<= 32
    keys |= right
    return keys


def sum_pairs(parts: list[Pairs]) -> Pairs:
    """The distinct pairs of all parts in order, with int64 counts. The parts need no order.

    A count too large to be packed with its pair is topped up afterwards.
    """
    from wordclust_spark.counts import kernels  # It loads Numba.

    keys = np.concatenate([np.zeros(0, np.int64), *(part.keys for part in parts)])
    counts = np.concatenate([np.zeros(0, np.int64), *(part.counts for part in parts)])
    used_bits = int(np.bitwise_or.reduce(keys, initial=0))
    right_bits = (used_bits & kernels.RIGHT_HALF).bit_length()
    left_bits = (used_bits >> 32).bit_length()
    count_bits = min(63 - left_bits - right_bits, 31)
    max_packed_count = (1 << count_bits) - 1
    large = np.flatnonzero(counts > max_packed_count)
    large_keys = keys[large]
    excess = counts[large] - max_packed_count
    counts[large] = max_packed_count

    kernels.pack(keys, counts, right_bits, count_bits)
    keys.sort()
    distinct = kernels.sum_packed(keys, right_bits, count_bits, counts)
    for array in keys, counts:
        array.resize(distinct, refcheck=False)  # Frees the rest without a copy.
    np.add.at(counts, np.searchsorted(keys, large_keys), excess)
    return Pairs(keys, counts)


def sum_by_pair(left: Array, right: Array, counts: Array) -> Pairs:
    """Sum counts by their two ids. Where those are few, as classes are, that takes no sorting."""
    width = int(right.max(initial=0)) + 1
    size = (int(left.max(initial=0)) + 1) * width
    if size > len(counts):
        return sum_pairs([Pairs(pair_keys(left, right), counts)])
    sums = sum_by_index(left * width + right, counts, size)
    cells = np.flatnonzero(sums)
    return Pairs(pair_keys(*np.divmod(cells, width)), sums[cells])


def merge_pairs(parts: list[Pairs]) -> Pairs:
    """Sum the parts, with counts as narrow as they can be."""
    return sum_pairs(parts).narrowed()


@dataclass(frozen=True)
class _Addend:
    """Pairs that `+` merges, as `Blocks.sum` needs."""

    pairs: Pairs

    def __add__(self, other: "_Addend") -> "_Addend":
        return _Addend(merge_pairs([self.pairs, other.pairs]))


def sum_over_files(
    files: Blocks[PairFile], number: int, count: Callable[[PairFile], Pairs]
) -> Pairs:
    """Sum the pairs that `count` gives for each of `number` files.

    The sum follows a tree, so that little reaches the driver.
    """

    def numbered(file: PairFile) -> tuple[int, _Addend]:
        return file.number, _Addend(count(file).narrowed())

    total = files.sum(numbered, number)
    return sum_pairs([total.pairs])  # This widens the counts to int64.


def count_pairs(
    distances: tuple[int, ...], orders: Mapping[int, int], stream: Stream
) -> Iterator[Load[Pairs]]:
    """Tally a stream's pairs, with a channel for each distance.

    `orders` says, for each distance, which order of an n-gram listing supplies its pairs.
    """
    from wordclust_spark.counts import kernels

    short = np.empty(len(stream.ids), np.uint32)
    long, keys, counts = np.empty((3, len(stream.ids)), np.int64)
    for channel, distance in enumerate(distances):
        shorts, longs = kernels.list_pairs(stream.ids, stream.lead, BOUNDARY, distance, short, long)
        short[:shorts].sort()
        distinct = kernels.tally_short(short[:shorts], keys, counts)
        long_keys, long_counts = tally(long[:longs])
        pairs = Pairs(
            keys=np.append(keys[:distinct], long_keys),
            counts=np.append(narrowed(counts[:distinct]), narrowed(long_counts)),
        )
        yield Load(channel, stream.number, pairs)
        if listing := stream.listings.get(orders.get(distance, 0)):
            yield Load(channel, stream.number, _listed_pairs(listing, distance))


def _listed_pairs(listing: Listing, distance: int) -> Pairs:
    """Pair each n-gram's first token with the one `distance` later, if both are in one segment."""
    ids = listing.ids[:, : distance + 1]
    no_boundary_between = (ids[:, 1:-1] != BOUNDARY).all(axis=1)
    has_word = (ids != BOUNDARY).any(axis=1)
    is_pair = no_boundary_between & has_word
    keys = pair_keys(ids[is_pair, 0], ids[is_pair, -1])
    return merge_pairs([Pairs(keys, listing.counts[is_pair])])


def pair_table(pairs: Pairs) -> pa.Table:
    return arrow.table({"left": pairs.left, "right": pairs.right, "count": pairs.counts})


def pairs_in(table: pa.Table) -> Pairs:
    left, right, counts = (arrow.to_numpy(table[name]) for name in ("left", "right", "count"))
    return Pairs(pair_keys(left, right), counts)
