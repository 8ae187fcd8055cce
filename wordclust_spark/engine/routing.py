"""Bringing rows to their owners, in shuffles whose records do not grow as blocks times owners.

No block sends to more than FAN_OUT places. With more owners than that, rows travel in several
hops, as in a butterfly network: each hop sets one more digit of a row's place to its owner's digit.
Rows are merged at every stop, so a key that comes from every block swamps no task.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Generic, NamedTuple, Protocol, Self, TypeVar

import numpy as np

from wordclust_spark.arrays import Array
from wordclust_spark.engine.base import Blocks

FAN_OUT = 256


class Divisible(Protocol):
    """A table from which rows can be picked by position."""

    def take(self, rows: Array) -> Self: ...


Rows = TypeVar("Rows", bound=Divisible)


class Load(NamedTuple, Generic[Rows]):
    """Rows on their way. Each channel, such as a distance, has owners of its own."""

    channel: int
    place: int  # At first the number of the block that they come from, and at last their owner.
    rows: Rows


@dataclass(frozen=True)
class Route(Generic[Rows]):
    """A shuffle that partitions rows among `owners` and merges them, in one hop or several."""

    owners_of: Callable[[Rows], Array]  # For each row, an owner below `owners`.
    merge: Callable[[list[Rows]], Rows]  # It also gets empty lists.
    owners: int
    channels: int = 1

    @property
    def hops(self) -> int:
        """The fewest shuffles in which no block sends to more than FAN_OUT places."""
        hops = 1
        while FAN_OUT**hops < self.owners:
            hops += 1
        return hops

    @property
    def radix(self) -> int:
        """How many places a block sends to in one hop."""
        return math.ceil(self.owners ** (1 / self.hops))

    def deliver(self, loads: Blocks[Load[Rows]]) -> Blocks[Load[Rows]]:
        """Shuffle rows to their owners, giving one load for each channel and owner, in order."""
        for hop in range(self.hops):
            places = self.owners if hop == self.hops - 1 else self.radix**self.hops
            send = partial(self._send, hop, places)
            loads = loads.regroup(send, partial(self._receive, places), self.channels * places)
        return loads

    def _send(self, hop: int, places: int, load: Load[Rows]) -> Iterator[tuple[int, Rows]]:
        """Split a load by this hop's digit of each row's owner, and address the parts."""
        if self.owners == 1:
            yield load.channel, load.rows
            return
        radix = self.radix
        digit_weight = radix**hop
        place = load.place % radix**self.hops
        current_digit = (place // digit_weight) % radix
        place_without_digit = place - current_digit * digit_weight
        digits = self.owners_of(load.rows)
        if self.hops > 1:
            digits = (digits // digit_weight) % radix
        for digit, rows in enumerate(_rows_by_place(digits, radix)):
            if len(rows):
                next_place = place_without_digit + digit * digit_weight
                yield load.channel * places + next_place, load.rows.take(rows)

    def _receive(self, places: int, group: int, parts: list[Rows]) -> Load[Rows]:
        channel, place = divmod(group, places)
        return Load(channel, place, self.merge(parts))


def _rows_by_place(places: Array, place_count: int) -> list[Array]:
    """As `group_by`, and several times faster."""
    from wordclust_spark.engine.kernels import sort_by_place  # It loads Numba.

    ends = np.zeros(place_count, np.int64)
    rows = np.empty(len(places), np.int64)
    sort_by_place(places.astype(np.int32, copy=False), ends, rows)
    return np.split(rows, ends[:-1])
