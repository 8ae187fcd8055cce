"""Finding a field by name, whatever its case and padding."""

import unicodedata
from collections.abc import Sequence

from wordclust_spark.errors import UserError, suggest

TEXT_FIELDS = ("text", "body", "content", "contents", "sentence", "document", "article", "tokens")
NO_TEXT = "records without text"


def plain(name: str) -> str:
    return "_".join(unicodedata.normalize("NFC", name).casefold().split())


def position_of(name: str, fields: Sequence[str]) -> int | None:
    if name in fields:
        return fields.index(name)
    return next((i for i, field in enumerate(fields) if plain(field) == plain(name)), None)


def column_of(name: str, fields: Sequence[str], file: str) -> int:
    """The position of a column given by name or by number from 1."""
    if (position := position_of(name, fields)) is not None:
        return position
    if name.isdecimal() and 1 <= int(name) <= len(fields):
        return int(name) - 1
    listed = ", ".join(field[:40] for field in fields[:30])
    hint = suggest(name, fields)
    raise UserError(
        f"{file} has no field {name!r}. It has: {listed}. {hint if hint.endswith('?') else ''}"
    )


def usual_text_field(fields: Sequence[str]) -> int | None:
    found = (position_of(name, fields) for name in TEXT_FIELDS)
    return next((position for position in found if position is not None), None)


def text_column(fields: Sequence[str], textual: Sequence[int], named: str | None, file: str) -> int:
    """The column named; else one with a usual name; else the only one that holds text."""
    if named is not None:
        return column_of(named, fields, file)
    if (usual := usual_text_field(fields)) is not None:
        return usual
    if len(textual) == 1:
        return textual[0]
    listed = ", ".join(field[:40] for field in fields[:30])
    raise UserError(
        f"Cannot tell which field of {file} holds the text. Name it with --text-field "
        f"(it has: {listed}), or read whole lines with --format text."
    )
