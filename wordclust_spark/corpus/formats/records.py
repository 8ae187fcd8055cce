"""JSON Lines and JSON arrays, streamed one record at a time."""

import json
import re
from collections.abc import Iterator
from typing import Any

from wordclust_spark.corpus import limits
from wordclust_spark.corpus.decoding import Text
from wordclust_spark.corpus.formats import fields
from wordclust_spark.corpus.segments import END, Part
from wordclust_spark.corpus.settings import ReadSettings
from wordclust_spark.errors import UserError

_DECODER = json.JSONDecoder(strict=False)
_BETWEEN_RECORDS = re.compile(r"[\s,]*")
_JSON_START = re.compile(r'\s*(?:\[\s*)?\{\s*"[^"\n]*"\s*:|\s*\[\s*"[^"\n]*"\s*,\s*"')


def looks_like_json(head: str) -> bool:
    return _JSON_START.match(head) is not None


def read_records(text: Text) -> Iterator[tuple[int, Any]]:
    """Each top-level value, or each element of a top-level array, after its line number."""
    chunks = text.clean_chunks()
    pending, position, line = "", 0, 1
    in_array = exhausted = False
    while True:
        gap = _BETWEEN_RECORDS.match(pending, position)
        assert gap is not None
        line += gap[0].count("\n")
        position = gap.end()
        if pending[position : position + 1] == ("]" if in_array else "["):
            in_array, position = not in_array, position + 1
            continue
        if exhausted and position == len(pending):
            if in_array:
                raise text.error(line, "the array is never closed, so the file is truncated.")
            return
        try:
            record, end = _DECODER.raw_decode(pending, position)
        except RecursionError:
            raise limits.too_deep(text.name) from None
        except ValueError as error:
            at = getattr(error, "pos", position)
            if exhausted or not (at > len(pending) - 12 or "Unterminated" in str(error)):
                problem = f"not valid JSON ({getattr(error, 'msg', error)})."
                line += pending.count("\n", position, at)
                raise text.error(line, f"{problem} Mend it, or check --format.") from None
            limits.check_record(text.name, len(pending) - position)
            more = _at_least(chunks, len(pending) - position)  # Doubling keeps retries linear.
            pending, position, exhausted = pending[position:] + more, 0, not more
            continue
        yield line, record
        line += pending.count("\n", position, end)
        position = end


def _at_least(chunks: Iterator[str], size: int) -> str:
    taken = ""
    while len(taken) <= size and (chunk := next(chunks, None)) is not None:
        taken += chunk
    return taken


def field_value(record: Any, path: str) -> Any:
    """The value of a field, or of a dotted path into nested objects. None where it is absent."""
    if not isinstance(record, dict):
        return None
    if path in record:
        return record[path]
    names = list(record)
    if (position := fields.position_of(path, names)) is not None:
        return record[names[position]]
    outer, dot, inner = path.partition(".")
    return field_value(field_value(record, outer), inner) if dot else None


def unwrapped(line: int, record: Any) -> list[tuple[int, Any]]:
    """The records inside a wrapper such as {"data": [...]}, or else the record itself."""
    values = record.values() if isinstance(record, dict) else ()
    lists = [v for v in values if isinstance(v, list) and v and isinstance(v[0], dict)]
    return [(line, inner) for inner in lists[0]] if len(lists) == 1 else [(line, record)]


def as_text(value: Any) -> str | None:
    if isinstance(value, list) and all(isinstance(item, str) for item in value):
        return " ".join(value)
    if isinstance(value, int | float) and not isinstance(value, bool):
        return str(value)
    return value if isinstance(value, str) else None


def read_documents(text: Text, settings: ReadSettings) -> Iterator[Part]:
    field, first, found = settings.text_field, None, False
    for outer in read_records(text):
        for _, record in [outer] if _has_text(outer[1], field) else unwrapped(*outer):
            if isinstance(record, dict) and record:
                first = first or record
                field = field or _text_field(record, text.name)
                record = field_value(record, field)
            if (document := as_text(record)) is None:
                text.notes.skipped[fields.NO_TEXT] += 1
            else:
                found = True
                yield from (document, END)
    if first and field and not found:
        if field_value(first, field) is not None:
            raise UserError(f"The field {field!r} of {text.name} is no text. Check --text-field.")
        fields.column_of(
            field if field in first else field.partition(".")[0], list(first), text.name
        )


def _has_text(record: Any, field: str | None) -> bool:
    names = [field] if field else fields.TEXT_FIELDS
    return any(as_text(field_value(record, name)) is not None for name in names)


def _text_field(record: dict[str, Any], file: str) -> str:
    textual = [i for i, value in enumerate(record.values()) if isinstance(value, str)]
    return list(record)[fields.text_column(list(record), textual, None, file)]
