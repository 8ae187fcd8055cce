"""Rows of strings as a co-occurrence table of numbers."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wordclust_spark.cluster.mdl.table import Cooccurrences


class Tuples(NamedTuple):
    names: tuple[str, ...]
    values: list[list[str]]  # For each column, by falling count.
    table: Cooccurrences


def encode(names: Sequence[str], counts: Counter[tuple[str, ...]]) -> Tuples:
    rows = sorted(counts)
    values, ids = [], []
    for column in zip(*rows, strict=True):
        frequencies: Counter[str] = Counter()
        for value, row in zip(column, rows, strict=True):
            frequencies[value] += counts[row]
        values.append(sorted(frequencies, key=lambda value: (-frequencies[value], value)))
        numbers = {value: number for number, value in enumerate(values[-1])}
        ids.append([numbers[value] for value in column])
    weights = np.array([counts[row] for row in rows], np.int64)
    table = Cooccurrences(np.array(ids, np.int32), weights, tuple(map(len, values)))
    return Tuples(tuple(names), values, table)
