"""A map-reduce round that also replaces its blocks, so that a model can stay with the workers."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, Generic, NamedTuple

from wordclust_spark.engine.base import Block, Blocks, Part, Result


class Update(NamedTuple, Generic[Block, Part]):
    """What one block gives in a round."""

    number: int  # Its place among the blocks.
    successor: Block
    parts: Sequence[Part]  # One for each group.


class RoundShape(NamedTuple):
    """How many blocks a round updates, and into how many groups it reduces their parts."""

    blocks: int
    groups: int
    groups_at_once: int  # So many results reach the driver in one job.


def run_round(
    blocks: Blocks[Block],
    shape: RoundShape,
    update: Callable[[Block], Update[Block, Part]],
    combine: Callable[[list[Part]], Result],
    receive: Callable[[Result], None],
) -> Blocks[Block]:
    """Update every block, and return their pinned successors.

    Each group's parts are combined in block order, and `receive` gets the results in group order.
    Successors share the parts' shuffle, so that a block is updated once and no part is cached.
    """
    scatter = partial(_scatter, update, shape.blocks)
    gather = partial(_gather, combine, shape.blocks)
    # The shuffle has a place for each successor, and after those one for each group.
    places = range(shape.blocks + shape.groups)
    regrouped = blocks.regroup(scatter, gather, len(places))
    successors = regrouped.select(places[: shape.blocks]).pinned()
    for first in places[shape.blocks :: shape.groups_at_once]:
        batch = regrouped.select(places[first : first + shape.groups_at_once])
        for result in batch.collect():
            receive(result)
    regrouped.discard()
    return successors


def _scatter(
    update: Callable[[Block], Update[Block, Part]], blocks: int, block: Block
) -> Iterator[tuple[int, Any]]:
    """Update a block. Its successor goes to the block's place, and each part to its group's."""
    number, successor, parts = update(block)
    yield number, successor
    yield from enumerate(parts, start=blocks)


def _gather(
    combine: Callable[[list[Part]], Result], blocks: int, place: int, parts: list[Any]
) -> Any:
    """At a block's place, its one successor. At a group's place, the combined parts."""
    return parts[0] if place < blocks else combine(parts)
