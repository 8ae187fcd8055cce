"""Finding a field by name, whatever its case and padding."""

import unicodedata
from collections.abc import Sequence

from wordclust_spark.errors import UserError, suggest

TEXT_FIELDS = ("text", "body", "content", "contents", "sentence", "document", "article", "tokens")
NO_TEXT = "records without text"


def normalize_name(name: str) -> str:
    """Normalize a field's name for comparison: NFC, case-folded, with "_" for inner spaces."""
    return "_".join(unicodedata.normalize("NFC", name).casefold().split())


def position_of(name: str, fields: Sequence[str]) -> int | None:
    """The position of the field with exactly this name, or else with its normalized form."""
    if name in fields:
        return fields.index(name)
    for position, field in enumerate(fields):
        if normalize_name(field) == normalize_name(name):
            return position
    return None


def column_of(name: str, fields: Sequence[str], file: str) -> int:
    """The position of a column given by name or by number from 1."""
    position = position_of(name, fields)
    if position is not None:
        return position
    if name.isdecimal() and 1 <= int(name) <= len(fields):
        return int(name) - 1
    hint = suggest(name, fields)
    if not hint.endswith("?"):
        hint = ""  # No name is near, and the message lists them all anyway.
    raise UserError(f"{file} has no field {name!r}. It has: {_listed(fields)}. {hint}")


def usual_text_field(fields: Sequence[str]) -> int | None:
    """The position of the field whose name comes first in TEXT_FIELDS, if there is one."""
    for name in TEXT_FIELDS:
        position = position_of(name, fields)
        if position is not None:
            return position
    return None


def text_column(fields: Sequence[str], textual: Sequence[int], named: str | None, file: str) -> int:
    """Choose the text column: the one named, else one with a usual name, else the only textual one.

    `textual` lists the positions of the columns that hold strings.
    """
    if named is not None:
        return column_of(named, fields, file)
    usual = usual_text_field(fields)
    if usual is not None:
        return usual
    if len(textual) == 1:
        return textual[0]
    raise UserError(
        f"Cannot tell which field of {file} holds the text. Name it with --text-field "
        f"(it has: {_listed(fields)}), or read whole lines with --format text."
    )


def _listed(fields: Sequence[str]) -> str:
    """The names, cut short enough for a message."""
    return ", ".join(field[:40] for field in fields[:30])
