"""The vocabulary: word counts summed across blocks, cut off, and numbered."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from wordclust_spark import arrow
from wordclust_spark.arrays import Array, run_starts, sum_by_index
from wordclust_spark.arrow import Strings
from wordclust_spark.corpus.tokens.blocks import TokenBlock
from wordclust_spark.engine.base import Blocks
from wordclust_spark.engine.routing import Load, Route

BOUNDARY = 0  # The id of a segment's start and end.
RARE = 1  # The id of all words that are cut off.
FIRST_WORD = 2
FORMS_PER_GROUP = 1 << 20


class FormCounts(NamedTuple):
    """Surface forms, each with the word (its stem) that it counts for."""

    words: Strings
    forms: Strings
    counts: Array  # (forms, 2): as a token or an n-gram's first token, and as an n-gram's last.

    def take(self, rows: Array) -> "FormCounts":
        words = arrow.take(self.words, rows)
        forms = words if self.forms is self.words else arrow.take(self.forms, rows)
        return FormCounts(words, forms, self.counts[rows])


class CutOff(NamedTuple):
    """Which words enter the vocabulary: those seen often enough, up to a number."""

    min_count: int
    max_vocab: int | None


class KeptForms(NamedTuple):
    """The forms of the words that pass the cut-off, and how much there was before it."""

    forms: FormCounts
    tokens: int
    types: int


@dataclass(frozen=True)
class Vocabulary:
    """The words that passed the cut-off, by falling count, with their surface forms."""

    words: Strings  # Word i has the id FIRST_WORD + i.
    counts: Array  # (ids,) int64. BOUNDARY counts the segments, and RARE the words cut off.
    forms: pa.Table  # id, form, count: by id, then by falling count.

    @property
    def size(self) -> int:
        """The number of ids, with the reserved ones."""
        return len(self.counts)

    def counts_of(self, words: list[str]) -> Array:
        """Each word's count, or 0 if it is not in the vocabulary."""
        ids = ids_in(arrow.strings(words), self.words)
        return np.where(ids == RARE, 0, self.counts[ids])

    def form_counts(self) -> FormCounts:
        """The table of forms, with each one's word spelt out."""
        words = arrow.take(self.words, arrow.to_numpy(self.forms["id"]) - FIRST_WORD)
        counts = arrow.to_numpy(self.forms["count"])
        return FormCounts(words, arrow.combine_chunks(self.forms["form"]), counts[:, None])

    def commonest_forms(self) -> Strings:
        """Each word's most frequent surface form."""
        firsts = run_starts(arrow.to_numpy(self.forms["id"]))
        return arrow.take(arrow.combine_chunks(self.forms["form"]), firsts)


def ids_in(words: Strings, vocabulary: Strings) -> Array:
    """Each word's id in the vocabulary that holds these words, or RARE."""
    return ids_at(arrow.positions_in(words, vocabulary))


def ids_at(positions: Array) -> Array:
    """The ids of the words at these positions of the vocabulary, where -1 is a rare word."""
    return np.where(positions < 0, RARE, positions + FIRST_WORD).astype(np.int32)


def count_forms(listing_order: int, block: TokenBlock) -> list[FormCounts]:
    """How often each form occurs in the block's text, or in its listed n-grams of this order."""
    from wordclust_spark.counts.kernels import count_ids  # It loads Numba.

    size = len(block.forms) + 1  # BREAK is counted last, and dropped.
    in_text = np.zeros(size, np.int64)
    count_ids(block.ids, in_text)
    counts = np.column_stack([in_text, np.zeros_like(in_text)])
    if listing := block.listings.get(listing_order):
        for end in (0, -1):
            counts[:, end] += sum_by_index(listing.ids[:, end], listing.counts, size)
    return [FormCounts(block.words, block.forms, counts[:-1])]


def sum_forms(
    blocks: Blocks[FormCounts], entries: int, cut_off: CutOff
) -> Blocks[tuple[int, KeptForms]]:
    """Sum form counts across blocks and apply the cut-off, giving blocks of (group, KeptForms).

    All forms of a word fall in one group. `entries` is the number of forms in all blocks.
    """
    groups = entries // FORMS_PER_GROUP + 1
    route = Route(owners_of=partial(_groups_of, groups), merge=_add_forms, owners=groups)
    sums = route.deliver(blocks.expand(_as_load))
    return sums.expand(partial(_cut_off_group, cut_off))


def _as_load(forms: FormCounts) -> list[Load[FormCounts]]:
    # Form blocks have no numbers, and any that spread them evenly will do.
    place = int(forms.counts.sum()) + len(forms.forms)
    return [Load(channel=0, place=place, rows=forms)]


def _groups_of(groups: int, forms: FormCounts) -> Array:
    from wordclust_spark.corpus.tokens.packing import groups_of  # It loads Numba.

    return groups_of(forms.words, groups)


def _cut_off_group(cut_off: CutOff, load: Load[FormCounts]) -> list[tuple[int, KeptForms]]:
    return [(load.place, keep_frequent(load.rows, cut_off))]


def _concatenate(parts: list[FormCounts]) -> FormCounts:
    if not parts:
        return FormCounts(arrow.strings([]), arrow.strings([]), np.zeros((0, 1), np.int64))
    return FormCounts(
        pa.concat_arrays([part.words for part in parts]),
        pa.concat_arrays([part.forms for part in parts]),
        np.concatenate([part.counts for part in parts]),
    )


def _add_forms(parts: list[FormCounts]) -> FormCounts:
    """Each form once, with the sums of its counts."""
    from wordclust_spark.corpus.tokens.packing import dictionary_encode  # It loads Numba.

    listed = _concatenate([part for part in parts if len(part.forms)])
    distinct, form_ids = dictionary_encode(listed.forms)
    sums = np.column_stack(
        [sum_by_index(form_ids, column, len(distinct)) for column in listed.counts.T]
    )
    any_row = np.empty(len(distinct), np.int64)  # All rows of a form have the same word.
    any_row[form_ids] = np.arange(len(form_ids))
    return FormCounts(arrow.take(listed.words, any_row), distinct, sums)


def keep_frequent(forms: FormCounts, cut_off: CutOff) -> KeptForms:
    """Keep the forms of the words that pass the cut-off.

    The forms must be distinct, and each word must have all of its forms among them.
    """
    # A listing without unigrams or boundaries shows some words at one end of an n-gram only.
    counts = forms.counts.max(axis=1, initial=0)
    forms = forms._replace(counts=counts[:, None])
    words, word_ids = arrow.dictionary_encode(forms.words)
    word_counts = sum_by_index(word_ids, counts, len(words))
    kept = np.zeros(len(words), bool)
    kept[_by_rank(words, word_counts, cut_off)] = True
    rows = np.flatnonzero(kept[word_ids] & (counts > 0))
    return KeptForms(
        forms=forms.take(rows), tokens=int(counts.sum()), types=int(np.count_nonzero(word_counts))
    )


def _by_rank(words: Strings, counts: Array, cut_off: CutOff) -> Array:
    """The positions of the words that pass, by falling count and then by code point."""
    passing = np.flatnonzero(counts >= cut_off.min_count)
    alphabetic = passing[arrow.to_numpy(pc.sort_indices(arrow.take(words, passing)))]
    ranked = alphabetic[np.argsort(-counts[alphabetic], kind="stable")]
    return ranked[: cut_off.max_vocab]


def build_vocabulary(groups: list[KeptForms], segments: int, cut_off: CutOff) -> Vocabulary:
    """Build the vocabulary: apply the cut-off across the groups, and number words by rank."""
    forms = _concatenate([group.forms for group in groups])
    form_counts = forms.counts[:, 0]
    words, word_ids = arrow.dictionary_encode(forms.words)
    counts = sum_by_index(word_ids, form_counts, len(words))
    ranked = _by_rank(words, counts, cut_off)
    rare_tokens = sum(group.tokens for group in groups) - counts[ranked].sum()

    ids = np.full(len(words), RARE, np.int32)
    ids[ranked] = np.arange(FIRST_WORD, FIRST_WORD + len(ranked))
    form_ids = ids[word_ids]
    # Order the forms of the kept words by id, then by falling count.
    kept_counts = np.where(form_ids == RARE, 0, form_counts)
    rows = _by_rank(forms.forms, kept_counts, CutOff(min_count=1, max_vocab=None))
    rows = rows[np.argsort(form_ids[rows], kind="stable")]
    form_columns = {
        "id": form_ids[rows],
        "form": arrow.take(forms.forms, rows),
        "count": form_counts[rows],
    }
    all_counts = np.concatenate([np.array([segments, rare_tokens], np.int64), counts[ranked]])
    return Vocabulary(
        words=arrow.take(words, ranked), counts=all_counts, forms=arrow.table(form_columns)
    )
