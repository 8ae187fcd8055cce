"""The corpus as distributed blocks of tokens."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from wordclust_spark import arrow
from wordclust_spark.corpus import containers, decoding, formats
from wordclust_spark.corpus.discovery import Source
from wordclust_spark.corpus.formats import parquet
from wordclust_spark.corpus.formats.ngrams import Ngram, read_ngrams
from wordclust_spark.corpus.notes import Notes
from wordclust_spark.corpus.pieces import Piece, decode_share, plan_tasks
from wordclust_spark.corpus.segments import END, segmented
from wordclust_spark.corpus.settings import ReadSettings
from wordclust_spark.corpus.tokenizer import Tokenizer
from wordclust_spark.corpus.tokens import Listing, TokenBlock, tokenize, tokenize_listing
from wordclust_spark.engine.base import Blocks, Engine

BLOCK_CHARACTERS = 8 << 20
BLOCK_NGRAMS = 1 << 18
_SURROGATE = re.compile("[\ud800-\udfff]")


class Corpus(NamedTuple):
    sources: Sequence[Source]
    settings: ReadSettings
    tokenizer: Tokenizer


def token_blocks(engine: Engine, corpus: Corpus, notes: Notes) -> Blocks[TokenBlock]:
    """Planning adds to `notes`; what the tasks notice comes with their blocks."""
    tasks = list(enumerate(plan_tasks(corpus.sources, corpus.settings, notes)))
    return engine.spread(tasks).expand(partial(_read_task, corpus.settings, corpus.tokenizer))


def _read_task(
    settings: ReadSettings, tokenizer: Tokenizer, task: tuple[int, list[Piece]]
) -> Iterator[TokenBlock]:
    index, pieces = task
    maker = BlockMaker(index, tokenizer, sentences=settings.segment == "sentence")
    notes = Notes()
    texts: list[str] = []
    ngrams: list[Ngram] = []
    size, first = 0, pieces[0].source.name
    for piece in pieces:
        name = (
            first if piece.source.name == first else f"A file from {first} to {piece.source.name}"
        )
        for unit in read_piece(piece, settings, notes):
            if isinstance(unit, Ngram):
                ngrams.append(unit)
            else:
                texts.append(unit)
                size += len(unit)
            if size >= BLOCK_CHARACTERS:
                yield maker.of_text("".join(texts), name, Notes())
                texts, size, first = [], 0, piece.source.name
            if len(ngrams) >= BLOCK_NGRAMS:
                yield maker.of_ngrams(ngrams)
                ngrams = []
    if ngrams:
        yield maker.of_ngrams(ngrams)
    yield maker.of_text("".join(texts), name, notes)


@dataclass
class BlockMaker:
    """Makes the blocks of one task, in order."""

    task: int
    tokenizer: Tokenizer
    sentences: bool
    made: int = 0

    def of_text(self, text: str, name: str, notes: Notes) -> TokenBlock:
        if not text.isascii():  # JSON escapes can spell half a character.
            text, halves = _SURROGATE.subn("\ufffd", text)
            notes.replaced["unpaired surrogates"] += halves
        forms, ids = tokenize(text, name, self.tokenizer, self.sentences, notes)
        return self._block(forms, ids, {}, notes)

    def of_ngrams(self, ngrams: list[Ngram]) -> TokenBlock:
        notes = Notes()
        forms, listings = tokenize_listing(ngrams, self.tokenizer, notes)
        return self._block(forms, np.zeros(0, np.int32), listings, notes)

    def _block(
        self, forms: arrow.Strings, ids: np.ndarray, listings: dict[int, Listing], notes: Notes
    ) -> TokenBlock:
        words = forms
        if self.tokenizer.stem != "none":
            words = arrow.strings(self.tokenizer.stems(forms.to_pylist()))
        self.made += 1
        return TokenBlock((self.task, self.made), forms, words, ids, listings, notes)


def read_piece(piece: Piece, settings: ReadSettings, notes: Notes) -> Iterator[str | Ngram]:
    """Segmented text, or the entries of an n-gram listing."""
    for member in containers.members(piece.source, notes):
        if formats.is_parquet(member, settings):
            notes.formats["parquet"] += piece.format is None
            documents = parquet.read_documents(member, piece.share, piece.shares, settings, notes)
            yield from segmented(documents, settings.segment or "document", member.name)
            continue
        if (format := piece.format) is None:
            text = decoding.decode_member(member, settings.encoding, notes)
            if not text.head:
                notes.skipped["empty files"] += 1
                continue
            format = formats.format_of(member, text, settings)
            notes.formats[format] += 1
        else:
            text = decode_share(piece, member.stream, settings.encoding, notes)
        if format == "ngrams":
            yield from read_ngrams(text)
        elif format == "text":
            closing = [END] if piece.share == piece.shares - 1 else []
            parts = (part for parts in (text.chunks(), closing) for part in parts)
            yield from segmented(parts, settings.segment or "line", text.name)
        else:
            documents = formats.read_documents(format, text, settings)
            yield from segmented(documents, settings.segment or "document", text.name)
