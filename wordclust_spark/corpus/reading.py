"""The corpus as distributed blocks of tokens."""

import itertools
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import partial
from typing import Any, cast

import numpy as np

from wordclust_spark import arrow
from wordclust_spark.arrays import Array
from wordclust_spark.corpus import prose
from wordclust_spark.corpus.delivery import TABLE_ROWS, Piece, Task, distribute_tasks
from wordclust_spark.corpus.formats import decoding
from wordclust_spark.corpus.formats.ngrams import Ngram
from wordclust_spark.corpus.formats.opening import OpenFile, open_file, recognize
from wordclust_spark.corpus.formats.records import Field, FieldReader, Records
from wordclust_spark.corpus.formats.registry import FORMATS, TEXT_WITH_IDS
from wordclust_spark.corpus.notes import OPENING_CHARACTERS, SEGMENTS, Group, GroupKey, Notes
from wordclust_spark.corpus.opening import Corpus
from wordclust_spark.corpus.pieces import plan_tasks
from wordclust_spark.corpus.segments import (
    INNER_SPACE,
    Part,
    segmented,
    token_too_long,
    without_overlong_runs,
)
from wordclust_spark.corpus.settings import ReadSettings
from wordclust_spark.corpus.sources import containers
from wordclust_spark.corpus.tokens.blocks import (
    BREAK,
    Listing,
    TokenBlock,
    joined_utf8,
    tokenize,
    tokenize_listing,
)
from wordclust_spark.corpus.tokens.tokenizer import Tokenizer
from wordclust_spark.engine.base import Blocks, Engine

BLOCK_CHARACTERS = 8 << 20
BLOCK_NGRAMS = 1 << 18
TINY_BYTES = 1 << 12
# Threads that all open tiny files spend most of their time handing each other the GIL.
_TINY_FILES = threading.Lock()


def token_blocks(engine: Engine, corpus: Corpus, notes: Notes) -> Blocks[TokenBlock]:
    """Read and tokenize the corpus on the engine, lazily.

    Cutting it into tasks adds to `notes`; what the tasks notice comes with their blocks.
    """
    read = partial(read_task, corpus.settings, corpus.tokenizer)
    return distribute_tasks(engine, plan_reading(engine, corpus, notes)).expand(read)


def plan_reading(engine: Engine, corpus: Corpus, notes: Notes) -> list[list[Piece]]:
    return plan_tasks(engine, corpus.sources, corpus.settings, corpus.plan, notes)


def read_task(settings: ReadSettings, tokenizer: Tokenizer, task: Task) -> Iterator[TokenBlock]:
    """Read and tokenize the pieces of one numbered task."""
    index, pieces = task
    maker = BlockMaker(index, settings, tokenizer)
    has_tiny_files = sum(piece.source.size for piece in pieces) < TINY_BYTES * (len(pieces) - 1)
    blocks = (
        block
        for piece in pieces
        for file in files_of(piece, settings, maker.notes)
        for block in maker.read(file, piece)
    )
    while True:
        with _TINY_FILES if has_tiny_files else nullcontext():
            block = next(blocks, None)
        if block is None:
            break
        yield block
    yield from maker.finish()


def files_of(piece: Piece, settings: ReadSettings, notes: Notes) -> Iterator[OpenFile]:
    """Open the piece's share of a file, or each file in its source."""
    for member in containers.members(piece.source, notes, settings.exclude):
        text = None
        if piece.format is None:
            fitting, text = recognize(member, settings, notes)
            if not fitting:
                notes.skipped["empty files"] += 1
                continue
            format = piece.plan.format_of(member.name, fitting, notes)
        elif piece.format in (TABLE_ROWS, "parquet"):
            format = "parquet"
        else:
            format = piece.format
            (span,) = piece.spans
            member.stream.seek(span.start)
            name = f"{member.name} (from byte {span.start:,})" if span.start else member.name
            decoder = decoding.Decoder(member.name, notes, piece.encoding, settings.encoding)
            text = decoder.text(decoding.byte_chunks(member.stream, name, len(span)), name)
        with open_file(member, text, format, settings, notes, (piece.share, piece.shares)) as file:
            yield file


@dataclass
class BlockMaker:
    """Gathers what one task reads into blocks of bounded size. The last one carries the notes."""

    task: int
    settings: ReadSettings
    tokenizer: Tokenizer
    notes: Notes = field(default_factory=Notes)
    texts: list[str] = field(default_factory=list)
    ngrams: list[Ngram] = field(default_factory=list)
    # For each file in `texts`: where it starts there, its name, and its group.
    files: list[tuple[int, str, GroupKey]] = field(default_factory=list)
    size: int = 0  # The characters in `texts`.
    blocks_made: int = 0
    line_end: int = BREAK  # The id that a line end gets.

    def read(self, file: OpenFile, piece: Piece) -> Iterator[TokenBlock]:
        """Take a file's text or n-grams, yield the blocks that they fill, and account for it."""
        fields: Sequence[str] = ()
        content: Iterable[Any]
        if isinstance(file.content, Records):
            chosen = piece.plan.fields_of(
                file.content, piece.source.declared, file.name, self.notes
            )
            fields = [field.path for field in chosen]
            whole = self.tokenizer.takes_whole_tokens
            reader = FieldReader(chosen, file.name, self.notes, self.settings.encoding, whole)
            content = reader.documents(self._records(file.content, chosen))
        else:
            content = file.content
            fields = self.settings.text_field if FORMATS[file.format].has_fields else ()
        key = (TABLE_ROWS if piece.format == TABLE_ROWS else file.format, tuple(fields))
        account = Group(first_file=file.name.rpartition("/")[2])
        group = self.notes.group(key)
        if group.first_file <= account.first_file:
            account.begins = group.begins  # It stays the example, so none is needed of this file.
        if file.format == "ngrams":
            yield from self._add_ngrams(cast(Iterable[Ngram], content), account)
        else:
            yield from self._add_texts(self._segments(content, file), file.name, key, account)
        if piece.share == 0 and piece.format != TABLE_ROWS:
            self._count_file(file, account)
        elif piece.share:
            account.begins = ""
        group.update(account)

    def _records(self, records: Records, fields: Sequence[Field]) -> Iterator[Any]:
        return records.read(fields)

    def _count_file(self, file: OpenFile, account: Group) -> None:
        self.notes.formats[file.format] += 1
        account.files = 1
        if encoding := file.encoding():
            account.encodings[encoding] = 1

    def _segments(self, parts: Iterable[Part], file: OpenFile) -> Iterator[str]:
        """Put each segment on a line. The unit is --segment, or else the format's usual one."""
        limit = self.settings.max_bad_records

        def reject_run(characters: int) -> None:
            self.notes.reject(str(token_too_long(file.name)), characters, limit)

        if file.format in ("conll", "conllu", "vertical") and self.tokenizer.kind == "unicode":
            parts = map(_with_whole_rows, parts)
        if limit:
            parts = without_overlong_runs(parts, reject_run)
        usual_unit = "line" if file.format in ("text", TEXT_WITH_IDS) else "document"
        return segmented(parts, self.settings.segment or usual_unit, file.name)

    def _add_texts(
        self, texts: Iterable[str], name: str, key: GroupKey, account: Group
    ) -> Iterator[TokenBlock]:
        self.files.append((len(self.texts), name, key))
        for text in texts:
            self._add_text(text, account)
            if self.size >= BLOCK_CHARACTERS:
                yield self._flush_texts()
                self.files.append((0, name, key))

    def _add_text(self, text: str, account: Group) -> None:
        if not account.begins:
            account.begins = _first_words(text)
        self.texts.append(text)
        self.size += len(text)

    def _add_ngrams(self, ngrams: Iterable[Ngram], account: Group) -> Iterator[TokenBlock]:
        for ngram in ngrams:
            if not account.begins:
                account.begins = _first_words(f"{' '.join(ngram.tokens)} ({ngram.count:,} times)")
            self.ngrams.append(ngram)
            if len(self.ngrams) >= BLOCK_NGRAMS:
                yield self._flush_ngrams()

    def finish(self) -> Iterator[TokenBlock]:
        """Yield what is left. There is always a last block, to carry the notes."""
        if self.ngrams:
            yield self._flush_ngrams()
        yield self._flush_texts()._replace(notes=self.notes)

    def _flush_texts(self) -> TokenBlock:
        """Tokenize the gathered text into a block, and start anew."""
        text = joined_utf8(self.texts, self.notes)
        prose.take_signs(text, self.size, self.task, self.tokenizer.takes_whole_tokens, self.notes)
        names = dict.fromkeys(name for _, name, _ in self.files[:1] + self.files[-1:])
        by_group = self._texts_by_group()
        self.texts = []
        self.files = []
        self.size = 0
        sentences = self.settings.segment == "sentence"
        name = " or a file up to ".join(names)
        forms, ids = tokenize(text, name, self.tokenizer, sentences, self.notes, self.line_end)
        is_token = ids >= 0
        self.notes.signs[SEGMENTS] += int(np.count_nonzero(is_token[:-1] > is_token[1:]))

        # The smaller groups are tokenized again for their accounts, and the largest has the rest.
        left = int(np.count_nonzero(is_token))
        for number, (key, texts) in enumerate(by_group, 1):
            tokens = left
            if number < len(by_group):
                own_text = joined_utf8(texts, Notes())
                _, own_ids = tokenize(own_text, name, self.tokenizer, sentences, Notes())
                tokens = int(np.count_nonzero(own_ids != BREAK))
            self.notes.group(key).tokens += tokens
            left -= tokens
        return self._block(forms, ids, listings={})

    def _texts_by_group(self) -> list[tuple[GroupKey, list[str]]]:
        """The gathered texts of each group, the smallest group first. A lone one needs none."""
        by_group: dict[GroupKey, list[str]] = {key: [] for _, _, key in self.files}
        if len(by_group) > 1:
            bounds = itertools.pairwise([*(start for start, _, _ in self.files), len(self.texts)])
            for (_, _, key), (start, stop) in zip(self.files, bounds, strict=True):
                by_group[key] += self.texts[start:stop]
        return sorted(by_group.items(), key=lambda group: sum(map(len, group[1])))

    def _flush_ngrams(self) -> TokenBlock:
        """Tokenize the gathered n-grams into a block, and start anew."""
        forms, listings = tokenize_listing(self.ngrams, self.tokenizer, self.notes)
        self.ngrams = []
        return self._block(forms, np.zeros(0, np.int32), listings)

    def _block(self, forms: arrow.Strings, ids: Array, listings: dict[int, Listing]) -> TokenBlock:
        """The task's next block, with the stems of its forms."""
        words = forms
        if self.tokenizer.stem != "none":
            words = arrow.strings(self.tokenizer.stems(forms.to_pylist()))
        self.blocks_made += 1
        return TokenBlock(
            key=(self.task, self.blocks_made),
            forms=forms,
            words=words,
            ids=ids,
            listings=listings,
            notes=Notes(),
        )


def _first_words(text: str) -> str:
    """The start of the first segment that is not blank, on one line."""
    segment = text[: 1 << 12].lstrip().partition("\n")[0].replace(INNER_SPACE, " ")
    return " ".join(segment[: 4 * OPENING_CHARACTERS].split())[:OPENING_CHARACTERS]


def _with_whole_rows(sentence: Part) -> Part:
    """Mark every row as one token, so that ICU does not segment it again."""
    if not sentence:
        return sentence
    return sentence.replace(" ", f"{INNER_SPACE} ") + INNER_SPACE
