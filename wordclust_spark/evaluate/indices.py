"""Indices that compare two partitions, all from their contingency table."""

import math

import numpy as np

from wordclust_spark.arrays import Array, tally, xlogx
from wordclust_spark.counts.pairs import Pairs, pair_keys

PAIR_INDICES = ("jaccard", "adjusted_rand", "fowlkes_mallows")


def contingency(first: Array, second: Array) -> Pairs:
    """How many items have each pair of labels. Only the non-zero cells are held."""
    return Pairs(*tally(pair_keys(first, second)))


def partition_indices(table: Pairs) -> dict[str, float]:
    """Entropies are in bits. Variation of information is normalized by its bound, log n."""
    cells, total = table.counts, int(table.counts.sum())
    rows, columns = (tally(labels, cells)[1] for labels in (table.left, table.right))
    both, first, second = (
        int((sizes * (sizes - 1) // 2).sum()) for sizes in (cells, rows, columns)
    )
    chance = first * second / max(1, math.comb(total, 2))  # Hubert and Arabie 1985
    joint, entropy_a, entropy_b = (_entropy(sizes) for sizes in (cells, rows, columns))
    variation, same = max(0.0, 2 * joint - entropy_a - entropy_b), both == first == second
    return {
        "jaccard": 1.0 if same else both / (first + second - both),
        "adjusted_rand": 1.0 if same else (both - chance) / ((first + second) / 2 - chance),
        "fowlkes_mallows": both / math.sqrt(first * second) if both else float(same),
        "entropy_a": entropy_a,
        "entropy_b": entropy_b,
        "mutual_information": max(0.0, entropy_a + entropy_b - joint),
        "variation_of_information": 0.0 if same else variation,
        "normalized_variation": 0.0 if same else variation / math.log2(total),
    }


def _entropy(sizes: Array) -> float:
    return abs(float(xlogx(sizes / sizes.sum()).sum())) / math.log(2)


def compare(first: Array, second: Array) -> dict[str, float]:
    return partition_indices(contingency(first, second))


def against_random(classes: Array, seed: int, draws: int = 10) -> dict[str, float]:
    """The mean indices against partitions drawn evenly. They are near 0 for any clustering."""
    random, count = np.random.default_rng(seed), int(classes.max()) + 1
    found = [compare(classes, random.integers(count, size=len(classes))) for _ in range(draws)]
    return {name: float(np.mean([indices[name] for indices in found])) for name in PAIR_INDICES}
