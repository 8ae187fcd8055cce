"""The cost of a merged class (eq. 24) from its two parts' statistics, in O(contexts)."""

from typing import NamedTuple

import numpy as np

from wordclust_spark.arrays import Array
from wordclust_spark.jit import as_int, kernel, step

STRETCH = 128  # Contexts summed between looks at the limit.
MARGIN = 0.5  # Summing a little past the limit keeps the bound good while the limit creeps up.


class Statistics(NamedTuple):
    """Of each slot's class. They are centred, so float32 cancels no digits."""

    sizes: Array  # (slots,) float64: its words, or their robust weights summed; 0 if it is free.
    masses: Array  # (slots,) float64: ΣN
    means: Array  # (slots, contexts) float32: eq. 25
    scatters: Array  # (slots, contexts) float32: Σ(v - mean)²
    pooled: Array  # (slots, contexts) float32: ΣN·v, which over (ΣN)² is the variance of eq. 26.


class Costs(NamedTuple):
    """For slots a > b. A pair whose class has changed has the bound -inf, and is not exact."""

    bounds: Array  # (slots, slots) float64: the cost, or a lower bound of it.
    exact: Array  # (slots, slots) bool
    credits: Array  # (slots,) float64: taken off the cost of each pair that the slot is in.


@step
def bound_cost(statistics: Statistics, costs: Costs, a: int, b: int, enough: float) -> None:
    """No term of the sum is negative, so it can stop as soon as it passes `enough`."""
    sizes, masses, means, scatters, pooled = statistics
    between = np.float32(sizes[a] * sizes[b] / (sizes[a] + sizes[b]))
    cost, first = -costs.credits[a] - costs.credits[b], 0
    while first < means.shape[1] and cost <= enough:
        total = np.float32(0)
        for k in range(np.uint64(first), np.uint64(min(first + STRETCH, means.shape[1]))):
            apart = means[a, k] - means[b, k]
            spread = scatters[a, k] + scatters[b, k] + between * apart * apart
            total += spread / (pooled[a, k] + pooled[b, k])
        cost += (masses[a] + masses[b]) ** 2 * total
        first += STRETCH
    costs.bounds[a, b], costs.exact[a, b] = cost, first >= means.shape[1]


@kernel
def cheapest_pair(statistics: Statistics, costs: Costs) -> tuple[int, int]:
    """The pair of least cost, summing only as much of each cost as rules the pair out."""
    least, kept, absorbed = np.inf, 0, 0
    for refine in (False, True):  # The costs already known set the first limit.
        for a in range(len(costs.bounds)):
            bounds, exact = costs.bounds[a], costs.exact[a]
            for b in range(np.uint64(a)):
                if bounds[b] < least and statistics.sizes[a] * statistics.sizes[b] > 0:
                    if refine and not exact[b]:
                        bound_cost(statistics, costs, a, as_int(b), least + MARGIN * abs(least))
                    if exact[b] and bounds[b] < least:
                        least, kept, absorbed = bounds[b], as_int(b), a
    return kept, absorbed
