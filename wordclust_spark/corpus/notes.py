"""The account of what reading did to the input, for the summary and the manifest."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

NAMED_FILES = 20
LONG_UNSPACED = "long runs of an unspaced script"
TURKISH = "words with Turkish letters"


@dataclass
class Notes:
    formats: Counter[str] = field(default_factory=Counter)
    skipped: Counter[str] = field(default_factory=Counter)
    replaced: Counter[str] = field(default_factory=Counter)
    guessed_encodings: Counter[str] = field(default_factory=Counter)
    guessed_files: dict[str, str] = field(default_factory=dict)  # The first few, by name.
    signs: Counter[str] = field(default_factory=Counter)  # Evidence for warnings.

    def guess(self, name: str, encoding: str) -> None:
        self.update(Notes(guessed_encodings=Counter([encoding]), guessed_files={name: encoding}))

    def update(self, other: "Notes") -> None:
        for name, values in vars(other).items():
            getattr(self, name).update(values)
        self.guessed_files = dict(sorted(self.guessed_files.items())[:NAMED_FILES])

    def as_json(self) -> dict[str, dict[str, Any]]:
        return {
            name: {key: value for key, value in sorted(values.items()) if value}
            for name, values in vars(self).items()
        }

    @classmethod
    def from_json(cls, stored: dict[str, dict[str, Any]]) -> "Notes":
        notes = cls()
        for name, values in stored.items():
            getattr(notes, name).update(values)
        return notes

    def warnings(self, tokens: int | None = None, turkish_case: bool = False) -> list[str]:
        """Signs are weighed against the number of tokens, where that is known."""
        found = []
        if self.guessed_files:
            name, encoding = next(iter(self.guessed_files.items()))
            found.append(
                f"{self.guessed_encodings.total()} file(s) are not UTF-8, so their encoding was "
                f"guessed ({', '.join(sorted(self.guessed_encodings))}; {name} as {encoding}). "
                "If that is wrong, name it with --encoding."
            )
        if tokens and self.signs[LONG_UNSPACED] > tokens / 100:
            found.append(
                "Some text is written without spaces (Chinese, Japanese, Thai or the like), so "
                "whole phrases count as words. Segment it into words first."
            )
        if tokens and self.signs[TURKISH] > tokens / 20 and not turkish_case:
            found.append("The text looks Turkish. Add --turkish-case, so that every I becomes ı.")
        return found
