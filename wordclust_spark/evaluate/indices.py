"""Indices that compare two partitions, all from their contingency table."""

import math
from typing import TypedDict

import numpy as np

from wordclust_spark.arrays import Array, tally, xlogx
from wordclust_spark.counts.pairs import Pairs, pair_keys


class PairIndices(TypedDict):
    """Indices of how far two partitions agree on which pairs of items share a class."""

    jaccard: float
    adjusted_rand: float
    fowlkes_mallows: float


class Indices(PairIndices):
    """Entropies are in bits. Variation of information is normalized by its bound, log n."""

    entropy_a: float
    entropy_b: float
    mutual_information: float
    variation_of_information: float
    normalized_variation: float


def contingency(first: Array, second: Array) -> Pairs:
    """How many items have each pair of labels. Only the non-zero cells are held."""
    return Pairs(*tally(pair_keys(first, second)))


def partition_indices(table: Pairs) -> Indices:
    """Compute all indices from the contingency table of two partitions."""
    cells = table.counts
    total = int(cells.sum())
    _, sizes_a = tally(table.left, cells)
    _, sizes_b = tally(table.right, cells)
    # How many pairs of items share a class in each partition, and in both.
    in_a = _pairs_within(sizes_a)
    in_b = _pairs_within(sizes_b)
    in_both = _pairs_within(cells)
    by_chance = in_a * in_b / max(1, math.comb(total, 2))  # Hubert and Arabie 1985
    joint_entropy = _entropy(cells)
    entropy_a = _entropy(sizes_a)
    entropy_b = _entropy(sizes_b)

    if in_both == in_a == in_b:  # The partitions are the same, and the formulas may give 0 / 0.
        jaccard = adjusted_rand = fowlkes_mallows = 1.0
        variation = normalized_variation = 0.0
    else:
        jaccard = in_both / (in_a + in_b - in_both)
        adjusted_rand = (in_both - by_chance) / ((in_a + in_b) / 2 - by_chance)
        fowlkes_mallows = in_both / math.sqrt(in_a * in_b) if in_both else 0.0
        variation = max(0.0, 2 * joint_entropy - entropy_a - entropy_b)
        normalized_variation = variation / math.log2(total)
    return {
        "jaccard": jaccard,
        "adjusted_rand": adjusted_rand,
        "fowlkes_mallows": fowlkes_mallows,
        "entropy_a": entropy_a,
        "entropy_b": entropy_b,
        "mutual_information": max(0.0, entropy_a + entropy_b - joint_entropy),
        "variation_of_information": variation,
        "normalized_variation": normalized_variation,
    }


def _pairs_within(sizes: Array) -> int:
    return int((sizes * (sizes - 1) // 2).sum())


def _entropy(sizes: Array) -> float:
    return abs(float(xlogx(sizes / sizes.sum()).sum())) / math.log(2)


def compare(first: Array, second: Array) -> Indices:
    """Compare two partitions, each given as the label of every item."""
    return partition_indices(contingency(first, second))


def against_random(classes: Array, seed: int, draws: int = 10) -> PairIndices:
    """The mean indices against partitions drawn evenly. They are near 0 for any clustering."""
    random = np.random.default_rng(seed)
    class_count = int(classes.max()) + 1
    drawn = [
        compare(classes, random.integers(class_count, size=len(classes))) for _ in range(draws)
    ]
    return {
        "jaccard": float(np.mean([indices["jaccard"] for indices in drawn])),
        "adjusted_rand": float(np.mean([indices["adjusted_rand"] for indices in drawn])),
        "fowlkes_mallows": float(np.mean([indices["fowlkes_mallows"] for indices in drawn])),
    }
