"""Count-counts, and the discounts that follow from them (Bassiou and Kotropoulos 2008)."""

from collections import Counter

import numpy as np
import pyarrow as pa

from wordclust_spark import arrow
from wordclust_spark.arrays import Array, sum_by_index, tally
from wordclust_spark.counts.pairs import Pairs, pair_keys

FALLBACK_DISCOUNT = 0.5

CountCounts = Counter[int]  # How many distinct pairs occur exactly r times, by r.


def absolute_discount(count_counts: CountCounts) -> float:
    """The leave-one-out estimate of the count offset b_d (eq. 13)."""
    singletons = count_counts[1]
    doubletons = count_counts[2]
    if singletons and doubletons:
        return singletons / (singletons + 2 * doubletons)
    return FALLBACK_DISCOUNT  # Eq. 13 would give 0 or 1: no mass for unseen, or for single pairs.


def per_history(distance: int, pairs: Pairs) -> tuple[pa.Table, CountCounts]:
    """Count-counts by history as a table (n_{r,d}(h), eq. 10), and summed over them (eq. 11)."""
    values, _ = tally(pairs.counts)
    value_positions = np.searchsorted(values, pairs.counts)
    # Tally (history, position of the count among `values`) as if it were a pair of words.
    keys, numbers = tally(pair_keys(pairs.left, value_positions))
    tallied = Pairs(keys, numbers)
    overall = sum_by_index(tallied.right, numbers, len(values))
    table = _table(distance, arrow.from_numpy(tallied.left), values[tallied.right], numbers)
    return table, Counter(dict(zip(values.tolist(), overall.tolist(), strict=True)))


def overall_table(by_distance: dict[int, CountCounts]) -> pa.Table:
    """The count-counts summed over all histories, as rows whose history is null."""
    tables = []
    for distance, count_counts in by_distance.items():
        rows = np.array(sorted(count_counts.items()), np.int64).reshape(-1, 2)
        no_histories = pa.nulls(len(rows), pa.int32())
        tables.append(_table(distance, no_histories, values=rows[:, 0], numbers=rows[:, 1]))
    return pa.concat_tables(tables)


def discount_table(by_distance: dict[int, CountCounts]) -> pa.Table:
    """A row for each distance, with its singletons, doubletons and absolute discount."""
    counted = by_distance.values()
    return arrow.table(
        {
            "distance": np.array(list(by_distance), np.int32),
            "singletons": np.array([count_counts[1] for count_counts in counted], np.int64),
            "doubletons": np.array([count_counts[2] for count_counts in counted], np.int64),
            "discount": np.array([absolute_discount(count_counts) for count_counts in counted]),
        }
    )


def _table(distance: int, histories: pa.Array, values: Array, numbers: Array) -> pa.Table:
    """Rows that say: after this history, so many distinct pairs (`numbers`) have this count."""
    distances = np.full(len(values), distance, np.int32)
    return arrow.table(
        {"distance": distances, "history": histories, "count": values, "pairs": numbers}
    )
