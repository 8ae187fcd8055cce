"""Blocks of tokens. Each distinct run of a block is split only once."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow.compute as pc

from wordclust_spark import arrow
from wordclust_spark.arrays import Array, offsets
from wordclust_spark.arrow import Strings
from wordclust_spark.corpus import limits
from wordclust_spark.corpus.formats.ngrams import BOUNDARY_MARKS, Ngram
from wordclust_spark.corpus.notes import CHARACTERS_READ, CHARACTERS_SKIPPED, Notes
from wordclust_spark.corpus.segments import token_too_long
from wordclust_spark.corpus.tokens.tokenizer import Tokenizer

BREAK = -1
_SURROGATE = re.compile("[\ud800-\udfff]")


class Listing(NamedTuple):
    """The n-grams of one order."""

    ids: Array  # (n-grams, order) int32
    counts: Array  # (n-grams,) int64


class TokenBlock(NamedTuple):
    """A stretch of the corpus. Its first and last segments may go on in the neighbouring blocks."""

    key: tuple[int, int]  # Its place in the corpus.
    forms: Strings  # The distinct tokens of this block.
    words: Strings  # Their stems, or the forms again.
    ids: Array  # (tokens + breaks,) int32: a position in `forms`, or BREAK where a segment ends.
    listings: dict[int, Listing]  # By order, where the input lists n-grams in place of text.
    notes: Notes

    def __reduce__(self) -> tuple[Any, ...]:
        """A whole corpus is cached as such blocks, and most need only two bytes for an id."""
        lowest = int(self.ids.min(initial=0))
        stored = np.empty(len(self.ids), np.min_scalar_type(len(self.forms) - lowest))
        np.subtract(self.ids, lowest, out=stored, casting="unsafe")
        return _widened, (lowest, self._asdict() | {"ids": stored})


def _widened(lowest: int, fields: dict[str, Any]) -> TokenBlock:
    ids = np.add(fields["ids"], lowest, dtype=np.int32, casting="unsafe")
    return TokenBlock(**fields | {"ids": ids})


def tokenize(
    text: bytes,
    name: str,
    tokenizer: Tokenizer,
    sentences: bool,
    notes: Notes,
    line_end: int = BREAK,
) -> tuple[Strings, Array]:
    """Tokenize segmented text in UTF-8. Returns a TokenBlock's `forms` and `ids`."""
    from wordclust_spark.corpus.tokens.runs import (  # It loads Numba.
        find_runs,
        spell_out,
        spell_runs,
    )

    runs = find_runs(text)
    longest_run = arrow.to_numpy(pc.utf8_length(runs.distinct)).max(initial=0)
    if longest_run > limits.TOKEN_CHARACTERS:
        raise token_too_long(name)
    spellings = spell_runs(runs.distinct, runs.counts, tokenizer, sentences, notes)
    return spellings.forms, spell_out(runs, spellings, line_end)


def joined_utf8(texts: Sequence[str], notes: Notes) -> bytes:
    """Encode before joining, since one wide character would slow the whole of a joined text."""
    try:
        return b"".join(map(str.encode, texts))
    except UnicodeEncodeError:  # JSON escapes can spell half a character.
        text, halves = _SURROGATE.subn("\ufffd", "".join(texts))
        notes.replaced["unpaired surrogates"] += halves
        return text.encode()


def tokenize_listing(
    ngrams: Sequence[Ngram], tokenizer: Tokenizer, notes: Notes
) -> tuple[Strings, dict[int, Listing]]:
    """Tokenize listed n-grams. Returns a TokenBlock's `forms` and `listings`.

    An n-gram is kept only if each of its runs gives exactly one token, or marks a boundary.
    """
    from wordclust_spark.corpus.tokens.runs import spell_runs

    runs, run_ids = arrow.dictionary_encode(
        arrow.strings([run for ngram in ngrams for run in ngram.tokens])
    )
    spellings = spell_runs(runs, np.bincount(run_ids), tokenizer, sentences=False, notes=Notes())
    is_boundary = arrow.positions_in(runs, arrow.strings(BOUNDARY_MARKS)) >= 0
    is_one_token = is_boundary | (spellings.lengths == 1)
    # A run without tokens may start past the last id, so one more is added.
    first_token_ids = np.append(spellings.ids, BREAK)[spellings.starts]
    id_of_run = np.where(is_boundary, BREAK, first_token_ids)
    run_sizes = arrow.to_numpy(pc.utf8_length(runs))

    orders = np.array([len(ngram.tokens) for ngram in ngrams])
    counts = np.array([ngram.count for ngram in ngrams], np.int64)
    starts = offsets(orders)[:-1]
    listings = {}
    for order in np.unique(orders).tolist():
        has_order = orders == order
        rows = run_ids[starts[has_order, None] + np.arange(order)]  # (n-grams, order)
        is_kept = is_one_token[rows].all(axis=1)
        notes.skipped["n-grams that the tokenizer would change"] += int((~is_kept).sum())
        notes.signs[CHARACTERS_SKIPPED] += int(run_sizes[rows[~is_kept]].sum())
        notes.signs[CHARACTERS_READ] += int(run_sizes[rows[is_kept]].sum())
        ids = id_of_run[rows[is_kept]].astype(np.int32)
        listings[order] = Listing(ids, counts[has_order][is_kept])
    return spellings.forms, listings
