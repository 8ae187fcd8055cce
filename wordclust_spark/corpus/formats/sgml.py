"""Newswire SGML: Reuters-21578 <REUTERS> records, and Gigaword or TREC <DOC> records."""

import html
import re
from collections.abc import Iterator

from wordclust_spark.corpus import limits
from wordclust_spark.corpus.decoding import Text
from wordclust_spark.corpus.formats.fields import NO_TEXT
from wordclust_spark.corpus.segments import END, Part
from wordclust_spark.corpus.settings import ReadSettings
from wordclust_spark.errors import UserError

_START = re.compile(r"<(REUTERS|DOC)(\s[^<>]*)?>", re.IGNORECASE)
_CLOSE = re.compile(r"</(?:REUTERS|DOC)\s*>", re.IGNORECASE)
_TYPE = re.compile(r"""\btype\s*=\s*["']?([^"'\s>]+)""", re.IGNORECASE)
_PARAGRAPH = re.compile(r"</?P(?:\s[^<>]*)?>", re.IGNORECASE)
_MARKUP = re.compile(r"<!--[^<>]*-->|<!\[CDATA\[|\]\]>|</?[A-Za-z][^<>]*>")
_ENTITY = re.compile(r"&(?:#\d{1,7}|#[xX][0-9a-fA-F]{1,6}|\w{1,32});")
_INDENT = re.compile(r"\n(?=   )")


def read_documents(text: Text, settings: ReadSettings) -> Iterator[Part]:
    for start, record in _records(text):
        kind = _TYPE.search(start[2] or "")
        if settings.doc_type and (kind is None or kind[1].lower() != settings.doc_type.lower()):
            text.notes.skipped["records of another type"] += 1
            continue
        reuters = start[1].upper() == "REUTERS"
        bodies = list(_elements(record, settings.text_field or ("BODY" if reuters else "TEXT")))
        if not (bodies or reuters or settings.text_field) and not _MARKUP.search(record):
            bodies = [record]  # Wikipedia extracts keep their text directly in <doc>.
        if not bodies:
            text.notes.skipped[NO_TEXT] += 1
            continue
        body = "\n\n".join(bodies)
        body = _INDENT.sub("\n\n", body) if reuters else _PARAGRAPH.sub("\n\n", body)
        yield _ENTITY.sub(lambda entity: html.unescape(entity[0]), _MARKUP.sub(" ", body))
        yield END


def _elements(record: str, name: str) -> Iterator[str]:
    tags = re.finditer(rf"<(/?){re.escape(name)}(?:\s[^<>]*)?>", record, re.IGNORECASE)
    for opening in tags:
        if not opening[1]:
            closing = next(tags, None)
            yield record[opening.end() : closing.start() if closing else None]


def _records(text: Text) -> Iterator[tuple[re.Match[str], str]]:
    pending, found = "", False
    for chunk in text.chunks():
        searched = max(0, len(pending) - 32)
        pending += chunk
        done = 0
        for close in _CLOSE.finditer(pending, searched):
            starts = list(_START.finditer(pending, done, close.start()))
            ends = [start.start() for start in starts[1:]] + [close.start()]
            for start, end in zip(starts, ends, strict=False):
                yield start, pending[start.end() : end]
            done, found = close.end(), True
        pending = pending[done:]
        limits.check_record(text.name, len(pending))
    if _START.search(pending):
        raise UserError(f"{text.name} ends inside a record, so it is truncated. Fetch it again.")
    if not found and _MARKUP.sub("", re.sub(r"<[!?][^<>]*>", "", pending)).strip():
        raise UserError(
            f"{text.name} has no <REUTERS> or <DOC> records. Try --format xml, html or text."
        )
