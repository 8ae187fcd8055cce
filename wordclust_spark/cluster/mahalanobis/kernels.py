"""The cost of a merged class (eq. 24) from its two parts' statistics, in O(contexts)."""

from typing import NamedTuple

import numpy as np

from wordclust_spark.arrays import Array
from wordclust_spark.jit import as_int, kernel, step

STRETCH = 128  # Contexts summed between looks at the limit.
MARGIN = 0.02  # Summing a little past the limit keeps the bound good while the limit creeps up.


class Statistics(NamedTuple):
    """Of each slot's class. They are centred, so float32 cancels no digits."""

    sizes: Array  # (slots,) float64: its words, or their robust weights summed; 0 if it is free.
    masses: Array  # (slots,) float64: ΣN
    means: Array  # (slots, contexts) float32: eq. 25
    scatters: Array  # (slots, contexts) float32: Σ(v - mean)²
    pooled: Array  # (slots, contexts) float32: ΣN·v, which over (ΣN)² is the variance of eq. 26.


class Costs(NamedTuple):
    """The matrices hold the pairs of slots a > b. Every array is written."""

    bounds: Array  # (slots, slots) float64: the cost so far; +inf where a slot is free.
    summed: Array  # (slots, slots) int32: the contexts in it. With all of them, it is exact.
    credits: Array  # (slots,) float64: taken off the cost of each pair that the slot is in.
    own: Array  # (slots,) float64: the cost of the slot's own class.
    changed: Array  # (slots,) bool: whether the slot's pairs are out of date.


@step
def forget_changed(statistics: Statistics, costs: Costs) -> None:
    for slot in range(len(costs.changed)):
        for other in range(len(costs.changed) * costs.changed[slot]):
            a, b, used = max(slot, other), min(slot, other), statistics.sizes[other] > 0
            costs.bounds[a, b] = -np.inf if used and statistics.sizes[slot] > 0 else np.inf
            costs.summed[a, b] = 0
        costs.changed[slot] = False


@step
def raise_bound(statistics: Statistics, costs: Costs, a: int, b: int, enough: float) -> None:
    """No term of the sum is negative, so it can pause as soon as it passes `enough`."""
    sizes, masses, means, scatters, pooled = statistics
    between = np.float32(sizes[a] * sizes[b] / (sizes[a] + sizes[b]))
    first = as_int(costs.summed[a, b])
    cost = costs.bounds[a, b] if first else -costs.credits[a] - costs.credits[b]
    while first < means.shape[1] and cost <= enough:
        total, end = np.float32(0), min(first + STRETCH, means.shape[1])
        for k in range(np.uint64(first), np.uint64(end)):
            apart = means[a, k] - means[b, k]
            spread = scatters[a, k] + scatters[b, k] + between * apart * apart
            total += spread / (pooled[a, k] + pooled[b, k])
        cost += (masses[a] + masses[b]) ** 2 * total
        first = end
    costs.bounds[a, b], costs.summed[a, b] = cost, first


@step
def any_below(bounds: Array, end: int, limit: float) -> bool:
    below = 0  # Counting vectorizes, and leaving the loop early would not.
    for b in range(np.uint64(end)):
        below += bounds[b] < limit
    return below > 0


@step
def cheapest_pair(statistics: Statistics, costs: Costs) -> tuple[int, int]:
    """The pair of least cost, summing only as much of each cost as rules the pair out."""
    least, kept, absorbed, contexts = np.inf, 0, 0, statistics.means.shape[1]
    for refine in (False, True):  # The costs already known set the first limit.
        for a in range(len(costs.bounds)):
            bounds, summed = costs.bounds[a], costs.summed[a]
            for b in range(a * any_below(bounds, a, least)):
                if bounds[b] < least:
                    if refine:
                        raise_bound(statistics, costs, a, b, least + MARGIN * abs(least))
                    if summed[b] == contexts and bounds[b] < least:
                        least, kept, absorbed = bounds[b], b, a
    return kept, absorbed


@step
def pool_classes(statistics: Statistics, costs: Costs, kept: int, absorbed: int) -> None:
    sizes, masses, means, scatters, pooled = statistics
    share = sizes[absorbed] / (sizes[kept] + sizes[absorbed])
    shift, between, total = np.float32(share), np.float32(share * sizes[kept]), 0.0
    for k in range(means.shape[1]):
        apart = means[absorbed, k] - means[kept, k]
        means[kept, k] += shift * apart
        scatters[kept, k] += scatters[absorbed, k] + between * apart * apart
        pooled[kept, k] += pooled[absorbed, k]
        total += scatters[kept, k] / pooled[kept, k]
    sizes[kept] += sizes[absorbed]
    masses[kept] += masses[absorbed]
    costs.own[kept] = masses[kept] ** 2 * total
    sizes[absorbed] = costs.own[absorbed] = 0
    costs.changed[kept] = costs.changed[absorbed] = True


@kernel
def merge_cheapest(statistics: Statistics, costs: Costs) -> tuple[int, int]:
    """Returns the slot that was kept, and the slot that is now free."""
    forget_changed(statistics, costs)
    kept, absorbed = cheapest_pair(statistics, costs)
    pool_classes(statistics, costs, kept, absorbed)
    return kept, absorbed
