"""The inner loops of CLASSIFY (Algorithm 2) and SPLIT (Algorithm 3)."""

import math

import numpy as np

from wordclust_spark.arrays import Array
from wordclust_spark.cluster.mdl.table import Profile
from wordclust_spark.jit import kernel, step

TIE = 1e-9  # Scores that differ by less, relatively, are equal.


@kernel
def best_classes(
    profile: Profile, logs: Array, values: Array, classes: Array, scores: Array
) -> None:
    """Move each of `values` to the class that maximizes Σ_c f(x, c)·logs[c, class].

    Writes to `classes`; a tie keeps the current one. `scores`, shape (classes,), is scratch space.
    """
    for value in values:
        for label in range(len(scores)):
            scores[label] = 0
        for entry in range(profile.pointers[value], profile.pointers[value + 1]):
            count, row = profile.counts[entry], logs[profile.contexts[entry]]
            for label in range(len(scores)):
                scores[label] += count * row[label]
        highest = scores[classes[value]] * (1 - TIE) + TIE
        for label in range(len(scores)):
            if scores[label] > highest:
                classes[value], highest = label, scores[label]


@step
def estimate_halves(profile: Profile, halves: Array, logs: Array) -> float:
    """Write log(f(C, c)/f(C)) of both halves to `logs`, and return their log-likelihood."""
    for half in range(2):
        for context in range(profile.width):
            logs[half, context] = 0
    for value in range(len(halves)):
        for entry in range(profile.pointers[value], profile.pointers[value + 1]):
            logs[halves[value], profile.contexts[entry]] += profile.counts[entry]
    likelihood = 0.0
    for half in range(2):
        row, total = logs[half], 0.0
        for context in range(profile.width):
            total += row[context]
        for context in range(profile.width):
            count = row[context]
            row[context] = math.log(count / total) if count > 0 else -np.inf
            likelihood += count * row[context] if count > 0 else 0.0
    return likelihood


@kernel
def refine_halves(profile: Profile, halves: Array, logs: Array) -> float:
    """CLASSIFY between two classes until nothing moves. Returns their log-likelihood.

    `halves`, shape (values,) int8, is written. `logs`, shape (2, contexts), is scratch space.
    """
    while True:
        likelihood, moved = estimate_halves(profile, halves, logs), False
        for value in range(len(halves)):
            own, other = logs[halves[value]], logs[1 - halves[value]]
            staying = leaving = 0.0
            for entry in range(profile.pointers[value], profile.pointers[value + 1]):
                staying += profile.counts[entry] * own[profile.contexts[entry]]
                leaving += profile.counts[entry] * other[profile.contexts[entry]]
            if leaving > staying * (1 - TIE) + TIE:
                halves[value], moved = 1 - halves[value], True
        if not moved:
            return likelihood
