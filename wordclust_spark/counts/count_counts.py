"""Count-counts, and the discounts that follow from them (Bassiou and Kotropoulos 2008)."""

from collections import Counter

import numpy as np
import pyarrow as pa

from wordclust_spark import arrow
from wordclust_spark.arrays import Array, tally, totals
from wordclust_spark.counts.pairs import Pairs, pair_keys

FALLBACK_DISCOUNT = 0.5

CountCounts = Counter[int]  # How many distinct pairs occur exactly r times, by r.


def absolute_discount(count_counts: CountCounts) -> float:
    """The leave-one-out estimate of the count offset b_d (eq. 13)."""
    once, twice = count_counts[1], count_counts[2]
    if once and twice:
        return once / (once + 2 * twice)
    return FALLBACK_DISCOUNT  # Eq. 13 would give 0 or 1: no mass for unseen, or for single pairs.


def per_history(distance: int, pairs: Pairs) -> tuple[pa.Table, CountCounts]:
    """n_{r,d}(h) of eq. 10 as a table, and its sum over these histories (eq. 11)."""
    values = tally(pairs.counts)[0]
    keys, numbers = tally(pair_keys(pairs.left, np.searchsorted(values, pairs.counts)))
    listed = Pairs(keys, numbers)
    overall = totals(listed.right, numbers, len(values))
    table = _table(distance, arrow.from_numpy(listed.left), values[listed.right], numbers)
    return table, Counter(dict(zip(values.tolist(), overall.tolist(), strict=True)))


def overall_table(by_distance: dict[int, CountCounts]) -> pa.Table:
    """Rows whose history is null hold the sums over all histories."""
    tables = []
    for distance, count_counts in by_distance.items():
        values, numbers = np.array(sorted(count_counts.items()), np.int64).reshape(-1, 2).T
        tables.append(_table(distance, pa.nulls(len(values), pa.int32()), values, numbers))
    return pa.concat_tables(tables)


def discount_table(by_distance: dict[int, CountCounts]) -> pa.Table:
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
    distances = np.full(len(values), distance, np.int32)
    return arrow.table(
        {"distance": distances, "history": histories, "count": values, "pairs": numbers}
    )
