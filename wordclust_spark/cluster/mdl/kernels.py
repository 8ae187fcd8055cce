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

    logs: (contexts, classes), log P(context | class).
    values: (n,), the rows of the profile to classify.
    classes: (all values,), written. A tie keeps the current class.
    scores: (classes,), scratch space.
    """
    for value in values:
        for label in range(len(scores)):
            scores[label] = 0
        for entry in range(profile.pointers[value], profile.pointers[value + 1]):
            count = profile.counts[entry]
            context_logs = logs[profile.contexts[entry]]
            for label in range(len(scores)):
                scores[label] += count * context_logs[label]
        # Scores are negative, so this is a little above the current class's.
        highest = scores[classes[value]] * (1 - TIE) + TIE
        for label in range(len(scores)):
            if scores[label] > highest:
                classes[value] = label
                highest = scores[label]


@step
def estimate_halves(profile: Profile, halves: Array, logs: Array) -> float:
    """Estimate both halves' distributions over the contexts, and return their log-likelihood.

    `halves`, shape (values,), holds 0 or 1. `logs`, shape (2, contexts), is written: it holds the
    counts f(C, c) at first, and log(f(C, c)/f(C)) in the end.
    """
    for half in range(2):
        for context in range(profile.width):
            logs[half, context] = 0
    for value in range(len(halves)):
        for entry in range(profile.pointers[value], profile.pointers[value + 1]):
            logs[halves[value], profile.contexts[entry]] += profile.counts[entry]
    likelihood = 0.0
    for half in range(2):
        row = logs[half]
        total = 0.0
        for context in range(profile.width):
            total += row[context]
        for context in range(profile.width):
            count = row[context]
            row[context] = math.log(count / total) if count > 0 else -np.inf
            likelihood += count * row[context] if count > 0 else 0.0
    return likelihood


@kernel
def refine_halves(profile: Profile, halves: Array, logs: Array) -> float:
    """Run CLASSIFY between two classes until nothing moves. Returns their log-likelihood.

    `halves`, shape (values,) int8, is written. `logs`, shape (2, contexts), is scratch space.
    """
    while True:
        likelihood = estimate_halves(profile, halves, logs)
        moved = False
        for value in range(len(halves)):
            current_logs = logs[halves[value]]
            other_logs = logs[1 - halves[value]]
            staying = 0.0
            leaving = 0.0
            for entry in range(profile.pointers[value], profile.pointers[value + 1]):
                staying += profile.counts[entry] * current_logs[profile.contexts[entry]]
                leaving += profile.counts[entry] * other_logs[profile.contexts[entry]]
            if leaving > staying * (1 - TIE) + TIE:
                halves[value] = 1 - halves[value]
                moved = True
        if not moved:
            return likelihood
