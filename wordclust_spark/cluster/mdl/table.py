"""A table of co-occurring values, and the description length of partitions of its columns."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from wordclust_spark.arrays import Array, totals, xlogx

Partitions = Sequence[Array]  # For each column, the class of each value: 0 to m - 1, none empty.


class Profile(NamedTuple):
    """f(x, c) as CSR: each value of one column against the class tuples of the other columns."""

    pointers: Array  # (values + 1,) int64
    contexts: Array  # (entries,) int32
    counts: Array  # (entries,) float64
    width: int

    def by_class(self, classes: Array) -> Array:
        """f(C, c), of the shape (contexts, classes)."""
        size = class_count(classes)
        cells = self.contexts.astype(np.int64) * size + np.repeat(classes, np.diff(self.pointers))
        return np.bincount(cells, self.counts, self.width * size).reshape(self.width, size)


def class_count(classes: Array) -> int:
    return int(classes.max()) + 1


def without_gaps(classes: Array) -> Array:
    return (np.cumsum(np.bincount(classes) > 0) - 1)[classes].astype(np.int32)


@dataclass(frozen=True)
class Cooccurrences:
    values: Array  # (columns, tuples) int32: distinct tuples.
    counts: Array  # (tuples,) int64
    sizes: tuple[int, ...]  # |A_k|

    def class_tuples(self, partitions: Partitions, columns: Sequence[int]) -> tuple[Array, int]:
        """A number for each tuple's classes in these columns, and the bound on those numbers."""
        numbers, bound = np.zeros(len(self.counts), np.int64), 1
        for column in columns:
            size = class_count(partitions[column])
            numbers, bound = numbers * size + partitions[column][self.values[column]], bound * size
            if bound > size:  # Most combinations never occur.
                few = bound <= len(numbers)
                numbers = without_gaps(numbers) if few else np.unique_inverse(numbers)[1]
                numbers, bound = numbers.astype(np.int64), class_count(numbers)
        return numbers, bound

    def profile(self, partitions: Partitions, column: int) -> Profile:
        others = [other for other in range(len(self.sizes)) if other != column]
        contexts, width = self.class_tuples(partitions, others)
        size = len(contexts)
        chosen = sparse.csr_array((np.ones(size), contexts, np.arange(size + 1)), (size, width))
        rows = self._by_value[column] @ chosen  # Linear in the tuples, where sorting is not.
        rows.sort_indices()
        return Profile(
            rows.indptr.astype(np.int64), rows.indices.astype(np.int32), rows.data, width
        )

    @cached_property
    def _by_value(self) -> list[sparse.csr_array]:
        """For each column, the counts as a matrix of its values by the tuples."""
        counts, tuples = self.counts.astype(np.float64), np.arange(len(self.counts))
        return [
            sparse.csr_array((counts, (values, tuples)), (size, len(tuples)))
            for values, size in zip(self.values, self.sizes, strict=True)
        ]

    def description_length(self, partitions: Partitions) -> float:
        """-log L + (r/2)·log N, in nats."""
        total = float(self.counts.sum())
        cells, bound = self.class_tuples(partitions, range(len(self.sizes)))
        likelihood = xlogx(totals(cells, self.counts, bound)).sum() - total * math.log(total)
        for values, classes in zip(self.values, partitions, strict=True):
            frequencies = totals(values, self.counts, len(classes))
            likelihood += xlogx(frequencies).sum()
            likelihood -= xlogx(totals(classes, frequencies, class_count(classes))).sum()
        sizes = [class_count(partition) for partition in partitions]
        parameters = sum(self.sizes) - sum(sizes) + math.prod(sizes) - 1
        return float(parameters / 2 * math.log(total) - likelihood)

    def class_price(self, partitions: Partitions, column: int) -> float:
        """What one more class in this column adds to the model's description length."""
        others = math.prod(class_count(p) for other, p in enumerate(partitions) if other != column)
        return (others - 1) / 2 * math.log(self.counts.sum())
