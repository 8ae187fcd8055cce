"""Token blocks as streams of word ids, joined so that no pair is lost at a block's edge.

The corpus is one sequence with a single BOUNDARY before, between and after the segments. Each
block is led by the last few ids before it, which the driver works out from the blocks' tails.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from wordclust_spark import arrow
from wordclust_spark.arrays import Array
from wordclust_spark.arrow import Strings
from wordclust_spark.corpus.notes import Notes
from wordclust_spark.corpus.tokens.blocks import BREAK, Listing, TokenBlock
from wordclust_spark.corpus.tokens.lexicon import Lexicon
from wordclust_spark.counts.vocabulary import BOUNDARY, ids_at
from wordclust_spark.engine.base import Blocks


class Outline(NamedTuple):
    """What the driver needs to know of a block."""

    key: tuple[int, int]
    tail: list[str | None]  # Its last words, with None for a boundary.
    opens_with_break: bool
    breaks: int
    tokens: int
    outer_runs: list[int]  # The tokens before its first break and, if it has one, after its last.
    inner_pairs: list[int]  # Of the segments between those breaks, at each distance from 1 on.
    forms: int
    entries: int  # Tokens, breaks and listed n-grams.
    listed_breaks: dict[int, int]  # For each order listed, the count of n-grams that end a segment.
    notes: Notes


class Stream(NamedTuple):
    """A block's text as word ids, after the last few ids of the blocks before it."""

    ids: Array  # (lead + the block's tokens and boundaries,) int32
    lead: int  # So many ids belong to earlier blocks, and serve as history only.
    listings: dict[int, Listing]
    number: int = 0  # Its place among the corpus's blocks.

    def positions_in_segment(self) -> Array:
        """For each id, the distance back to the boundary before it (or to the lead's start)."""
        index = np.arange(len(self.ids), dtype=np.int32)
        last_boundary = np.maximum.accumulate(np.where(self.ids == BOUNDARY, index, 0))
        return index - np.concatenate([index[:1], last_boundary[:-1]])

    def segment_numbers(self) -> Array:
        """For each id, the number of its segment. A boundary belongs to the segment it ends."""
        is_boundary = self.ids == BOUNDARY
        return np.cumsum(is_boundary) - is_boundary


def collapse_boundaries(ids: Array, boundary: int) -> Array:
    """Collapse each run of consecutive boundaries into one."""
    boundaries = np.flatnonzero(ids == boundary)
    repeated = boundaries[:-1][np.diff(boundaries) == 1]
    return np.delete(ids, repeated) if len(repeated) else ids


def outline_blocks(blocks: Blocks[TokenBlock], reach: int, notes: Notes) -> list[Outline]:
    """Summarize each block with its last `reach` words, and add the blocks' notes to `notes`."""
    outlines = blocks.map(partial(_outline, reach))
    for outline in outlines:
        notes.update(outline.notes)
    return outlines


def _outline(reach: int, block: TokenBlock) -> Outline:
    """Summarize one block, with its last `reach` words."""
    ids = block.ids
    all_breaks = np.flatnonzero(ids == BREAK)
    all_runs = np.diff(all_breaks, prepend=-1, append=len(ids)) - 1
    inner_runs = all_runs[1:-1][all_runs[1:-1] > 0]  # Breaks in a row are one.
    breaks = len(inner_runs) + 1 if len(all_breaks) else 0
    tokens = len(ids) - len(all_breaks)
    last_ids = collapse_boundaries(ids[-(reach + len(all_breaks)) :], BREAK)[-reach:]
    tail = [None if id == BREAK else block.words[id].as_py() for id in last_ids.tolist()]
    listed_ngrams = sum(len(listing.counts) for listing in block.listings.values())
    listed_breaks = {}
    for order, listing in block.listings.items():
        ends_segment = listing.ids[:, -1] == BREAK
        listed_breaks[order] = int(listing.counts[ends_segment].sum())
    return Outline(
        key=block.key,
        tail=tail,
        opens_with_break=len(ids) > 0 and ids[0] == BREAK,
        breaks=breaks,
        tokens=tokens,
        outer_runs=all_runs[[0, -1] if breaks else [0]].tolist(),
        inner_pairs=[_pairs_in(inner_runs, distance) for distance in range(1, reach + 1)],
        forms=len(block.forms),
        entries=tokens + breaks + listed_ngrams,
        listed_breaks=listed_breaks,
        notes=block.notes,
    )


def _pairs_in(lengths: Array, distance: int) -> int:
    """The pairs at a distance in segments of these lengths, each between two boundaries."""
    return int(np.maximum(lengths + 2 - distance, 0).sum())


def pair_totals(outlines: Sequence[Outline], distances: Sequence[int]) -> dict[int, int]:
    """The pairs at each distance, from the lengths of the segments alone, as a check on counting.

    Listed n-grams have no segments, so with those nothing is known.
    """
    if any(outline.listed_breaks for outline in outlines):
        return {}
    joined = [0]  # The lengths of the segments at the blocks' edges.
    for outline in outlines:
        joined[-1] += outline.outer_runs[0]
        joined += outline.outer_runs[1:]
    lengths = np.array([length for length in joined if length], np.int64)
    return {
        distance: _pairs_in(lengths, distance)
        + sum(outline.inner_pairs[distance - 1] for outline in outlines)
        for distance in distances
    }


def token_total(outlines: Sequence[Outline]) -> int | None:
    """The corpus's tokens, as a check on counting, or None if it lists n-grams."""
    if any(outline.listed_breaks for outline in outlines):
        return None
    return sum(outline.tokens for outline in outlines)


def _leads(outlines: Sequence[Outline], reach: int) -> Iterator[list[str | None]]:
    """For each block, the last `reach` words before it, with None for a boundary."""
    lead: list[str | None] = [None]
    for outline in outlines:
        yield lead
        tail = outline.tail
        if lead[-1] is None and tail[:1] == [None]:
            tail = tail[1:]  # Two boundaries in a row are one.
        lead = (lead + tail)[-reach:]


def count_segments(outlines: Sequence[Outline], listing_order: int = 0) -> int:
    """Count the segments of the text, and those that listed n-grams of this order end."""
    segments = 0
    for outline, lead in zip(outlines, _leads(outlines, 1), strict=True):
        segments += outline.breaks
        if outline.opens_with_break and lead[-1] is None:
            segments -= 1  # That break only repeats the one before the block.
        segments += outline.listed_breaks.get(listing_order, 0)
    return segments


def id_streams(
    blocks: Blocks[TokenBlock], outlines: Sequence[Outline], words: Strings, reach: int
) -> Blocks[Stream]:
    """Streams with the ids of the vocabulary that holds these words."""
    return blocks.expand(partial(_id_stream, Lexicon(words), _starts(outlines, reach)))


def spelt_streams(
    blocks: Blocks[TokenBlock], outlines: Sequence[Outline], reach: int
) -> Blocks[tuple[Strings, Stream]]:
    """Streams whose ids are positions in a word list of their own, as (words, stream).

    Each list's first word is the boundary's empty string.
    """
    return blocks.expand(partial(_spelt_stream, _starts(outlines, reach)))


def ids_of(lexicon: Lexicon, words: Strings) -> Array:
    """The vocabulary's id for each word, and BOUNDARY for an empty string."""
    ids = ids_at(lexicon.positions_of(words))
    _, bounds = arrow.utf8_of(words)
    is_empty = np.diff(bounds) == 0
    ids[is_empty] = BOUNDARY
    return ids


class _Start(NamedTuple):
    """A block's place in the corpus, and the words just before it."""

    number: int
    lead: list[str]  # With an empty string for a boundary.


def _starts(outlines: Sequence[Outline], reach: int) -> dict[tuple[int, int], _Start]:
    """The start of each block, by its key."""
    starts = {}
    for number, lead in enumerate(_leads(outlines, reach)):
        words = ["" if word is None else word for word in lead]
        starts[outlines[number].key] = _Start(number, words)
    return starts


def _id_stream(
    lexicon: Lexicon, starts: dict[tuple[int, int], _Start], block: TokenBlock
) -> list[Stream]:
    start = starts[block.key]
    word_ids = ids_of(lexicon, _words_with_lead(block, start))
    return [_as_stream(block, start, word_ids)]


def _spelt_stream(
    starts: dict[tuple[int, int], _Start], block: TokenBlock
) -> list[tuple[Strings, Stream]]:
    start = starts[block.key]
    words, ids = arrow.dictionary_encode(_words_with_lead(block, start))
    return [(words, _as_stream(block, start, ids))]


def _words_with_lead(block: TokenBlock, start: _Start) -> Strings:
    """The boundary's empty string, then the lead, then the block's words."""
    return arrow.concatenate([arrow.strings(["", *start.lead]), block.words])


def _as_stream(block: TokenBlock, start: _Start, word_ids: Array) -> Stream:
    """Renumber a block, and put its lead first. `word_ids` number the `_words_with_lead`."""
    from wordclust_spark.counts.kernels import renumber  # It loads Numba.

    lead_ids, block_word_ids = np.split(word_ids[1:], [len(start.lead)])
    id_of = np.append(block_word_ids, np.int32(BOUNDARY))  # BREAK, being -1, picks the last.
    ids = np.empty(len(lead_ids) + len(block.ids), np.int32)
    ids[: len(lead_ids)] = lead_ids
    length = renumber(block.ids, id_of, BOUNDARY, ids, len(lead_ids))
    listings = {
        order: Listing(id_of[listing.ids], listing.counts)
        for order, listing in block.listings.items()
    }
    return Stream(ids=ids[:length], lead=len(lead_ids), listings=listings, number=start.number)
