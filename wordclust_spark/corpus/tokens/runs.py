"""The runs of a text between ASCII spaces, and the tokens that each distinct one gives."""

from typing import NamedTuple

import numpy as np

from wordclust_spark import arrow
from wordclust_spark.arrays import Array, offsets, sum_by_index
from wordclust_spark.arrow import Strings
from wordclust_spark.corpus.formats.decoding import CONTROLS_REMOVED
from wordclust_spark.corpus.notes import LONG_UNSPACED, TURKISH, Notes
from wordclust_spark.corpus.tokens import hash_kernels, kernels
from wordclust_spark.corpus.tokens.characters import characters_in
from wordclust_spark.corpus.tokens.packing import (
    as_packed,
    as_strings,
    dictionary_encode,
    padded,
    room_for,
)
from wordclust_spark.corpus.tokens.tokenizer import SENTENCE_END, Split, Tokenizer

BYTES_PER_SLOT = 40  # In prose, the hash table is then about half full.


class Runs(NamedTuple):
    """A text, dictionary-encoded by its runs."""

    distinct: Strings
    counts: Array  # (distinct,) int64
    ids: Array  # (runs + line ends,) int32: a position in `distinct`, or LINE_END.


class RunTokens(NamedTuple):
    """The tokens of each distinct run."""

    forms: Strings  # The distinct tokens.
    starts: Array  # (runs,) int64: where the run's tokens begin in `ids`.
    lengths: Array  # (runs,) int64
    ids: Array  # (tokens,) int32: a position in `forms`, or -1 where a sentence ends.


def find_runs(text: bytes) -> Runs:
    """Cut UTF-8 text at ASCII spaces, and number and count the distinct runs."""
    content = padded(np.frombuffer(text, np.uint8))
    ids = np.empty(len(content), np.int32)  # Only the pages that are written take memory.
    batch = np.empty((hash_kernels.BATCH_BYTES, 3), np.uint64)
    slot_count = 1 << (len(content) // BYTES_PER_SLOT + 16).bit_length()
    while True:
        counts = np.zeros(slot_count * 3 // 4, np.int64)
        runs = room_for(len(content), strings=len(counts))
        slots = np.zeros((slot_count, 2), np.uint64)
        distinct, listed = hash_kernels.intern_runs(content, slots, batch, runs, counts, ids)
        if distinct >= 0:
            return Runs(as_strings(runs, distinct), counts[:distinct], ids[:listed])
        slot_count *= 4  # The hash table was too small.


def spell_runs(
    runs: Strings, counts: Array, tokenizer: Tokenizer, sentences: bool, notes: Notes
) -> RunTokens:
    """Split each distinct run into tokens. `counts`, shape (runs,), weigh what `notes` record.

    A kernel splits most runs, and the tokenizer itself the rest.
    """
    kernel_tokens, lengths, dropped = _split_by_kernel(runs, tokenizer, sentences)
    undecided = np.flatnonzero(lengths == kernels.UNDECIDED)
    lengths[undecided] = 0
    notes.skipped["numbers and symbols"] += int(counts @ dropped)
    if tokenizer.stopwords:
        is_stop_word = (
            arrow.positions_in(kernel_tokens, arrow.strings(list(tokenizer.stopwords))) >= 0
        )
        run_of_token = np.repeat(np.arange(len(runs)), lengths)
        notes.skipped["stop words"] += int(counts[run_of_token[is_stop_word]].sum())
        lengths -= sum_by_index(run_of_token, is_stop_word, len(runs))
        kernel_tokens = arrow.take(kernel_tokens, np.flatnonzero(~is_stop_word))
    starts = offsets(lengths)[:-1]

    undecided_runs = arrow.take(runs, undecided).to_pylist()
    splits = [tokenizer.split(run, sentences) for run in undecided_runs]
    _take_notes(splits, counts[undecided], notes)
    lengths[undecided] = [len(split.tokens) for split in splits]
    starts[undecided] = len(kernel_tokens) + offsets(lengths[undecided])[:-1]
    other_tokens = arrow.strings([token for split in splits for token in split.tokens])

    # SENTENCE_END comes first, and so gets the id -1.
    tokens = arrow.concatenate([arrow.strings([SENTENCE_END]), kernel_tokens, other_tokens])
    distinct, ids = dictionary_encode(tokens)
    forms = arrow.take(distinct, np.arange(1, len(distinct)))
    return RunTokens(forms=forms, starts=starts, lengths=lengths, ids=ids[1:] - 1)


def spell_out(runs: Runs, spellings: RunTokens, line_end: int) -> Array:
    """The ids of the text's tokens, with `line_end` at each line end."""
    # A line end is one more run, with that as its only token.
    starts = np.append(spellings.starts, len(spellings.ids))
    lengths = np.append(spellings.lengths, 1)
    token_ids = np.append(spellings.ids, np.int32(line_end))
    line_ends = len(runs.ids) - runs.counts.sum()
    ids = np.empty(runs.counts @ spellings.lengths + line_ends, np.int32)
    only_tokens = np.where(lengths == 1, token_ids[starts], np.int32(kernels.NOT_ONE_TOKEN))
    kernels.spell_out(runs.ids, only_tokens, starts, lengths, token_ids, ids)
    return ids


def _split_by_kernel(
    runs: Strings, tokenizer: Tokenizer, sentences: bool
) -> tuple[Strings, Array, Array]:
    """Split the runs that the character table can decide.

    Returns the tokens; for each run their number, or UNDECIDED; and for each run how many numbers
    or symbols it lost.
    """
    packed = as_packed(runs)
    characters = characters_in(packed.content, tokenizer, sentences)
    # A lower-case letter can be longer than its capital, and a token has at least one byte.
    tokens = room_for(size=2 * len(packed.content), strings=len(packed.content) + 1)
    lengths = np.empty(len(runs), np.int64)
    dropped = np.zeros(len(runs), np.int64)
    token_count = kernels.split_runs(packed, characters, tokens, lengths, dropped)
    return as_strings(tokens, token_count), lengths, dropped


def _take_notes(splits: list[Split], counts: Array, notes: Notes) -> None:
    """Add what happened in each split to the notes, as often as its run occurs."""
    if not splits:
        return
    events = np.array([split[1:] for split in splits], np.int64)  # All fields but the tokens.
    total = Split([], *(counts @ events).tolist())
    notes.replaced[CONTROLS_REMOVED] += total.controls
    notes.skipped["numbers and symbols"] += total.numbers_and_symbols
    notes.skipped["stop words"] += total.stop_words
    notes.signs[LONG_UNSPACED] += total.unspaced
    notes.signs[TURKISH] += total.turkish
