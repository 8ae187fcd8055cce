"""Phrases and tables for the summaries that people read."""

from collections.abc import Iterable, Iterator, Mapping, Sequence


def quantity(number: int, noun: str) -> str:
    """A number with its noun: "1 class", "2,000 classes"."""
    if number == 1:
        return f"1 {noun}"
    return f"{number:,} {noun}es" if noun.endswith("s") else f"{number:,} {noun}s"


def tallies(counts: Mapping[str, int]) -> str:
    """Named counts in one phrase: "header rows (1), bad records (2)"."""
    return ", ".join(f"{name} ({count:,})" for name, count in counts.items())


def table(headings: Sequence[str], rows: Iterable[Sequence[str]], align: str) -> Iterator[str]:
    """The lines of a table. `align` has "<" for each column of text, and ">" for one of numbers."""
    lines = [headings, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        columns = zip(line, align, widths, strict=True)
        yield "  ".join(f"{cell:{side}{width}}" for cell, side, width in columns).rstrip()
