"""Listings of n-grams with their counts, as SRILM's ngram-count and `uniq -c` write them."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from wordclust_spark.corpus.decoding import Text

BOUNDARY_MARKS = ("<s>", "</s>", "<S>", "</S>")
MAX_COUNT = 10**15
_ENTRY = re.compile(r"\S+(?: \S+){0,9}\t\d+\s*")


class Ngram(NamedTuple):
    tokens: list[str]
    count: int  # type: ignore[assignment]


def looks_like_ngrams(lines: list[str]) -> bool:
    """Labelled sentences also end in a number, but they are longer and their labels hold zeros."""
    entries = [line for line in lines if line.strip()]
    if not entries or not all(map(_ENTRY.fullmatch, entries)):
        return False
    shortest = min(len(line.split()) - 1 for line in entries)
    orders = {len(line.split()) for line in entries}
    return (shortest <= 2 or len(orders) == 1) and all(line.split()[-1] != "0" for line in entries)


def read_ngrams(text: Text) -> Iterator[Ngram]:
    sample = [line.split() for line in text.head_lines() if line.strip()]
    count_first = all(fields[0].isdecimal() for fields in sample) and not all(
        fields[-1].isdecimal() for fields in sample
    )
    for number, line in enumerate(text.lines(), 1):
        if fields := line.split():
            count = fields.pop(0 if count_first else -1)
            if not (fields and count.isdecimal() and len(count) < 17 and int(count) <= MAX_COUNT):
                raise text.error(
                    number,
                    f"expected an n-gram and a whole count up to 10^15, found {line[:60]!r}. "
                    "If this is no n-gram listing, name its --format.",
                )
            if int(count):
                yield Ngram(fields, int(count))
