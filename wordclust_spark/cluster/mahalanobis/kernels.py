"""The cost of a merged class (eq. 24) from its two parts' statistics, in O(contexts)."""

from typing import NamedTuple

import numpy as np

from wordclust_spark.arrays import Array
from wordclust_spark.jit import as_int, kernel, step

STRETCH = 128  # Contexts summed between looks at the limit.
MARGIN = 0.02  # Summing a little past the limit keeps the bound good while the limit creeps up.


class Statistics(NamedTuple):
    """Each slot's sufficient statistics. They are centred, so float32 cancels no digits."""

    sizes: Array  # (slots,) float64: its words, or their robust weights summed; 0 if it is free.
    masses: Array  # (slots,) float64: ΣN
    means: Array  # (slots, contexts) float32: eq. 25
    scatters: Array  # (slots, contexts) float32: Σ(v - mean)²
    pooled: Array  # (slots, contexts) float32: ΣN·v, which over (ΣN)² is the variance of eq. 26.


class Costs(NamedTuple):
    """Lower bounds on the cost of merging each pair of slots a > b. Every array is written."""

    bounds: Array  # (slots, slots) float64: the cost so far; +inf where a slot is free.
    summed: Array  # (slots, slots) int32: the contexts in it. With all of them, it is exact.
    credits: Array  # (slots,) float64: taken off the cost of each pair that the slot is in.
    class_costs: Array  # (slots,) float64: the cost of the slot's own class.
    changed: Array  # (slots,) bool: whether the slot's pairs are out of date.


@step
def reset_changed_bounds(statistics: Statistics, costs: Costs) -> None:
    """Discard the bounds of every pair that holds a changed slot."""
    slots = len(costs.changed)
    for slot in range(slots):
        if not costs.changed[slot]:
            continue
        for other in range(slots):
            a, b = max(slot, other), min(slot, other)
            both_in_use = statistics.sizes[other] > 0 and statistics.sizes[slot] > 0
            costs.bounds[a, b] = -np.inf if both_in_use else np.inf
            costs.summed[a, b] = 0
        costs.changed[slot] = False


@step
def raise_bound(statistics: Statistics, costs: Costs, a: int, b: int, limit: float) -> None:
    """Sum more contexts into the cost of merging a and b, until it passes `limit` or is exact.

    No term of the sum is negative, so a partial sum is a lower bound.
    """
    sizes, masses, means, scatters, pooled = statistics
    between_weight = np.float32(sizes[a] * sizes[b] / (sizes[a] + sizes[b]))
    first = as_int(costs.summed[a, b])
    cost = costs.bounds[a, b] if first > 0 else -costs.credits[a] - costs.credits[b]
    while first < means.shape[1] and cost <= limit:
        total = np.float32(0)
        end = min(first + STRETCH, means.shape[1])
        # Unsigned indices spare Numba the check for negative ones.
        for k in range(np.uint64(first), np.uint64(end)):
            difference = means[a, k] - means[b, k]
            scatter = scatters[a, k] + scatters[b, k] + between_weight * difference * difference
            total += scatter / (pooled[a, k] + pooled[b, k])
        cost += (masses[a] + masses[b]) ** 2 * total
        first = end
    costs.bounds[a, b] = cost
    costs.summed[a, b] = first


@step
def any_below(bounds: Array, end: int, limit: float) -> bool:
    """Whether any of the first `end` values of `bounds`, shape (slots,), is below `limit`."""
    below = 0  # Counting vectorizes, and leaving the loop early would not.
    for b in range(np.uint64(end)):
        below += bounds[b] < limit
    return below > 0


@step
def cheapest_pair(statistics: Statistics, costs: Costs) -> tuple[int, int]:
    """Find the pair of least cost, summing only as much of each cost as rules the pair out."""
    contexts = statistics.means.shape[1]
    least = np.inf
    kept = 0
    absorbed = 0
    for refine in (False, True):  # The costs already known set the first limit.
        for a in range(len(costs.bounds)):
            bounds = costs.bounds[a]
            summed = costs.summed[a]
            if not any_below(bounds, a, least):
                continue
            for b in range(a):
                if bounds[b] < least:
                    if refine:
                        raise_bound(statistics, costs, a, b, least + MARGIN * abs(least))
                    if summed[b] == contexts and bounds[b] < least:
                        least = bounds[b]
                        kept, absorbed = b, a
    return kept, absorbed


@step
def pool_classes(statistics: Statistics, costs: Costs, kept: int, absorbed: int) -> None:
    """Merge the statistics of the slot `absorbed` into those of `kept`, and free the former."""
    sizes, masses, means, scatters, pooled = statistics
    absorbed_share = sizes[absorbed] / (sizes[kept] + sizes[absorbed])
    shift = np.float32(absorbed_share)
    between_weight = np.float32(absorbed_share * sizes[kept])
    total = 0.0
    for k in range(means.shape[1]):
        difference = means[absorbed, k] - means[kept, k]
        means[kept, k] += shift * difference
        scatters[kept, k] += scatters[absorbed, k] + between_weight * difference * difference
        pooled[kept, k] += pooled[absorbed, k]
        total += scatters[kept, k] / pooled[kept, k]
    sizes[kept] += sizes[absorbed]
    masses[kept] += masses[absorbed]
    costs.class_costs[kept] = masses[kept] ** 2 * total
    sizes[absorbed] = 0
    costs.class_costs[absorbed] = 0
    costs.changed[kept] = True
    costs.changed[absorbed] = True


@kernel
def merge_cheapest(statistics: Statistics, costs: Costs) -> tuple[int, int]:
    """Merge the cheapest pair of classes. Both arguments are written.

    Returns the slot that was kept, and the slot that is now free.
    """
    reset_changed_bounds(statistics, costs)
    kept, absorbed = cheapest_pair(statistics, costs)
    pool_classes(statistics, costs, kept, absorbed)
    return kept, absorbed
