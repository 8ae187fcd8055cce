"""The sizes past which input is refused. docs/input.md states them."""

from wordclust_spark.errors import UserError

TOKEN_CHARACTERS = 100_000
RECORD_CHARACTERS = 128 << 20
MARKUP_DEPTH = 500
ENTITY_CHARACTERS = 1_000
ARCHIVE_DEPTH = 6
EXPANSION_RATIO = 1_000
EXPANSION_GRACE_BYTES = 256 << 20


def check_record(name: str, size: int) -> None:
    """Raise UserError if a record of so many characters in the file `name` is past the limit."""
    if size > RECORD_CHARACTERS:
        raise UserError(
            f"{name} has a record or line of more than {RECORD_CHARACTERS >> 20} MB. "
            "Check --format; plain text (--format text) may have lines of any length."
        )


def too_deep(name: str) -> UserError:
    return UserError(f"{name} is nested more than {MARKUP_DEPTH} levels deep. Flatten it first.")
