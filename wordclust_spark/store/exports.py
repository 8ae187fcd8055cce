"""A model as the files that other tools read."""

import csv
import io
import json
from collections.abc import Callable, Iterator
from typing import NamedTuple

from wordclust_spark.arrays import totals
from wordclust_spark.store.class_files import FORMULA_START
from wordclust_spark.store.model import Model


class Entry(NamedTuple):
    word: str
    label: int
    frequency: int
    bits: str | None


def entries_of(model: Model, surface_forms: bool, word_bits: bool) -> list[Entry]:
    bits: list[str] | list[None] = [None] * len(model.words)
    if model.merges is not None:
        by_class = model.class_bits()
        bits = model.bits if word_bits and model.bits else [by_class[c] for c in model.classes]
    return [
        Entry(form, int(model.classes[position]), count, bits[position])
        for position, word in enumerate(model.words)
        for form, count in (
            model.surface_forms(position)
            if surface_forms
            else [(word, int(model.counts[position]))]
        )
    ]


def _pairs(model: Model, entries: list[Entry]) -> Iterator[str]:
    return (f"{entry.word}\t{entry.label}\n" for entry in entries)


def _paths(model: Model, entries: list[Entry]) -> Iterator[str]:
    model.require_merges("The paths format needs")
    for entry in sorted(entries, key=lambda entry: (entry.bits, -entry.frequency)):
        yield f"{entry.bits}\t{entry.word}\t{entry.frequency}\n"


def _srilm(model: Model, entries: list[Entry]) -> Iterator[str]:
    """SRILM's classes-format: the class, P(word | class), and the word."""
    sums = totals(model.classes, model.counts.clip(min=1), model.class_count)
    prefix = "CLASS-"
    while any(entry.word.startswith(prefix) for entry in entries):
        prefix += "-"  # SRILM takes class names and words from one vocabulary.
    for entry in sorted(entries, key=lambda entry: entry.label):
        share = max(entry.frequency, 1) / sums[entry.label]
        yield f"{prefix}{entry.label:05d} {share:.8g} {entry.word}\n"


def _json(model: Model, entries: list[Entry]) -> Iterator[str]:
    names = ("word", "class", "count", "bits")
    rows = ({n: v for n, v in zip(names, entry, strict=True) if v is not None} for entry in entries)
    yield "[\n" + ",\n".join(json.dumps(row, ensure_ascii=False) for row in rows) + "\n]\n"


def spreadsheet_text(cell: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running a cell or reading it as a number."""
    return f"'{cell}" if FORMULA_START.match(cell) else cell


def _csv(model: Model, entries: list[Entry]) -> Iterator[str]:
    text, has_bits = io.StringIO(), model.merges is not None
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(["word", "class", "count", *["bits"] * has_bits])
    for word, label, count, bits in entries:
        writer.writerow([spreadsheet_text(word), label, count, *[f"'{bits}"] * has_bits])
    yield "\ufeff" + text.getvalue()  # The mark tells Excel that the file is UTF-8.


WRITERS: dict[str, Callable[[Model, list[Entry]], Iterator[str]]] = {
    "tsv": _pairs,
    "mkcls": _pairs,
    "clustercat": _pairs,
    "paths": _paths,
    "srilm": _srilm,
    "json": _json,
    "csv": _csv,
}
