"""CoNLL columns and CoNLL-U: a token a line, and a blank line after each sentence."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from wordclust_spark.corpus import limits
from wordclust_spark.corpus.decoding import Text
from wordclust_spark.corpus.segments import END, Part
from wordclust_spark.corpus.settings import ReadSettings
from wordclust_spark.errors import UserError

CONLLU_COLUMNS = ("id", "form", "lemma", "upos", "xpos", "feats", "head", "deprel", "deps", "misc")
_CONLLU_ROW = re.compile(r"\d+(?:[-.]\d+)?(?:\t[^\t]*){9}\s*")
_TAG = re.compile(r"[A-Z][A-Z\d$+|_]*(?:-\S+)?|-[A-Z]+-|[^\w\s]+")


class Sentence(NamedTuple):
    line: int
    rows: list[list[str]]


def looks_like_conllu(lines: list[str]) -> bool:
    rows = [line for line in lines if line.strip() and not line.startswith("#")][:5]
    return bool(rows) and all(map(_CONLLU_ROW.fullmatch, rows))


def looks_like_conll(lines: list[str]) -> bool:
    """Rows of one width in blank-separated groups, with a column of tags beside the words."""
    rows = [line.split() for line in lines if line.strip()]
    if len(rows) < 4 or len(rows) == len(lines) or {len(row) for row in rows} != {len(rows[0])}:
        return False
    words, *others = zip(*rows, strict=True)
    return not all(map(_TAG.fullmatch, words)) and any(
        all(map(_TAG.fullmatch, column)) and any(tag[0].isalpha() for tag in column)
        for column in others
    )


def read_sentences(text: Text, conllu: bool) -> Iterator[Sentence]:
    """Multi-word ranges, empty nodes, comments and -DOCSTART- rows are left out."""
    sentence, width, size = Sentence(1, []), 0, 0
    for number, line in enumerate(text.lines(), 1):
        if not line.strip():
            if sentence.rows:
                yield sentence
            sentence, size = Sentence(number + 1, []), 0
            continue
        if line.startswith("-DOCSTART-") or (conllu and line.startswith("#")):
            continue
        row = line.strip().split("\t") if conllu else line.split()
        width = len(CONLLU_COLUMNS) if conllu else width or len(row)
        if len(row) != width:
            raise text.error(
                number,
                f"{len(row)} columns where {width} are expected. Mend it, or check --format.",
            )
        limits.check_record(text.name, size := size + len(line))
        if not conllu or row[0].isdecimal():
            sentence.rows.append(row)
    if sentence.rows:
        yield sentence


def is_conllu(text: Text, format: str = "auto") -> bool:
    return format == "conllu" or looks_like_conllu(text.head_lines())


def read_documents(text: Text, settings: ReadSettings) -> Iterator[Part]:
    conllu, field = is_conllu(text, settings.format), (settings.text_field or "").lower()
    column = int(conllu)
    if field:
        named = conllu and field in CONLLU_COLUMNS
        column = (
            CONLLU_COLUMNS.index(field) if named else int(field) - 1 if field.isdecimal() else -1
        )
    for sentence in read_sentences(text, conllu):
        if not 0 <= column < len(sentence.rows[0]):
            raise UserError(
                f"{text.name} has no column {field!r}. Give --text-field a number from 1 to "
                f"{len(sentence.rows[0])} or, for CoNLL-U, a name such as form or lemma."
            )
        yield " ".join(row[column] for row in sentence.rows)
        yield END
