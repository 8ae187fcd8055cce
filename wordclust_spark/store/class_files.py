"""Reading the class files of other tools: word and class, wcluster paths, and SRILM classes."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wordclust_spark.arrays import totals
from wordclust_spark.cluster import tree
from wordclust_spark.corpus.decoding import Text
from wordclust_spark.corpus.formats import fields
from wordclust_spark.corpus.formats.records import as_text, field_value, read_records
from wordclust_spark.corpus.formats.tables import Row, read_table
from wordclust_spark.errors import UserError
from wordclust_spark.store.model import Model

_WORD_COLUMNS, _CLASS_COLUMNS = ("word", "token"), ("class", "cluster")
# What a spreadsheet would run, or turn into a number, a date or a truth value; and the escape.
FORMULA_START = re.compile(r"[=+\-@'#(.$\d]|(true|false)$|[a-z]{3,9}[-/.]?\d+$", re.IGNORECASE)
_BITS = re.compile(r"[01]+")
_PROBABILITY = re.compile(r"[01](\.\d*)?|\.\d+|\d(\.\d+)?[eE]-\d+")
_EXPECTED = "word<TAB>class, bits<TAB>word<TAB>count, or SRILM's class, probability and word"


class _Entry(NamedTuple):
    line: int
    word: str
    label: str
    weight: int = 0


def read_class_file(text: Text) -> Model:
    rows = _rows(text)
    if not rows:
        raise UserError(f"{text.name} is empty. Expected lines of {_EXPECTED}.")
    has_tree = all(
        len(row) == 3 and _BITS.fullmatch(row[0]) and row[2].isdecimal() for _, row in rows
    )
    entries: dict[str, _Entry] = {}
    for entry in _entries(text, rows, has_tree):
        if (first := entries.setdefault(entry.word, entry)).label != entry.label:
            problem = f"{entry.word!r} has another class on line {first.line}. Keep one of them."
            raise text.error(entry.line, problem)
    _check_labels(text, list(entries.values()))
    ranked = sorted(entries.values(), key=lambda entry: -entry.weight)
    labels = [entry.label for entry in ranked]
    distinct = list(dict.fromkeys(labels))
    if set(distinct) == set(map(str, range(len(distinct)))) and not has_tree:
        distinct.sort(key=int)  # Ids that already run from zero are kept.
    numbers = {label: number for number, label in enumerate(distinct)}
    classes = np.array([numbers[label] for label in labels], np.int32)
    counts = np.array([entry.weight for entry in ranked], np.int64)
    merges = tree.merges_of(distinct, totals(classes, counts, len(distinct))) if has_tree else None
    bits = None if merges is None else labels
    return Model([entry.word for entry in ranked], classes, counts, bits=bits, merges=merges)


def _check_labels(text: Text, entries: list[_Entry]) -> None:
    """Classes may have names, but a name among numbers is a title, a header or a slip."""
    names = {e.label for e in entries}
    names = {label for label in names if not re.fullmatch(r"-?[0-9]+", label)}
    named = [entry for entry in entries if entry.label in names]
    if 0 < len(named) < len(entries) / 4:
        problem = f"the class {named[0].label!r} is no number, as most are. Mend or drop the line."
        raise text.error(named[0].line, problem)


def _rows(text: Text) -> list[Row]:
    """These formats split at white space and never quote. A spreadsheet's copy of one may."""
    if re.match(r'\s*\[\s*\{\s*"', text.head):
        return _json_rows(text)
    sample = [line.split() for line in text.head_lines() if line.strip()]
    tabbed = any("\t" in line for line in text.head_lines(10))
    separated = not tabbed and re.search(r"\w[,;|]\s*\d", text.head[:1000])
    regular = {len(row) for row in sample[:3]} in ({2}, {3})
    if regular and not separated and not all(row[-1].startswith('"') for row in sample[:3]):
        return [(n, line.split()) for n, line in enumerate(text.lines(), 1) if line.strip()]
    return list(read_table(text, _CLASS_COLUMNS).rows)


def _json_rows(text: Text) -> list[Row]:
    rows = [(1, ["word", "class", "count"])]
    for line, record in read_records(text):
        word, label, count = (as_text(field_value(record, name)) for name in rows[0][1])
        if not (word and label):
            raise text.error(line, "expected a record with a word and a class.")
        rows.append((line, [word, label, count or "0"]))
    return rows


def _entries(text: Text, rows: list[Row], has_tree: bool) -> Iterator[_Entry]:
    header = [fields.plain(cell) for cell in rows[0][1]]
    word = next((header.index(name) for name in _WORD_COLUMNS if name in header), None)
    label = next((header.index(name) for name in _CLASS_COLUMNS if name in header), None)
    width, weight = len(header), None
    if word is not None and label is not None and not has_tree:
        rows = (
            [(line, [cell.removeprefix("'") for cell in row]) for line, row in rows]
            if text.head.startswith('"')
            else rows
        )
        rows, weight = rows[1:], header.index("count") if "count" in header else None
    elif has_tree:
        word, label, weight = 1, 0, 2
    elif width == 3 and not header[0].isdecimal() and _is_srilm(rows):
        word, label = 2, 0
    elif width == 2 and _is_srilm_without_probabilities(rows):
        word, label = 1, 0
    else:
        word, label, weight = 0, 1, 2 if width == 3 else None  # ClusterCat may add frequencies.
        width = min(max(width, 2), 3)
    for line, row in rows:
        whole = len(row) == width and row[word] and row[label]
        if not whole or (weight is not None and not re.fullmatch(r"\d{1,18}", row[weight])):
            raise text.error(line, f"found {' '.join(row)[:60]!r}. Expected {_EXPECTED}.")
        yield _Entry(line, row[word], row[label], 0 if weight is None else int(row[weight]))


def _is_srilm(rows: list[Row]) -> bool:
    """Class names repeat or share a stem, which the words of a ClusterCat file do not."""
    middles = [row[1] for _, row in rows if len(row) == 3]
    counted = all(row[-1].isdecimal() for _, row in rows)
    return all(map(_PROBABILITY.fullmatch, middles)) and not (
        counted and all(map(str.isdecimal, middles))
    )


def _is_srilm_without_probabilities(rows: list[Row]) -> bool:
    if all(row[-1].isdecimal() for _, row in rows):
        return False
    firsts, seconds = ({row[end] for _, row in rows} for end in (0, -1))
    return len(firsts) < len(seconds) == len(rows)
