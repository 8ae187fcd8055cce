"""A binary tree over classes, held as its merges: (kept, absorbed) pairs in order."""

from collections.abc import Sequence

import numpy as np

from wordclust_spark.arrays import Array


def after_merges(classes: int, merges: Array) -> Array:
    """(classes,): the class that each one has become part of."""
    labels = np.arange(classes)
    for kept, absorbed in merges[::-1]:
        labels[absorbed] = labels[kept]
    return labels


def codes(merges: Array, classes: int | None = None) -> list[str]:
    """Each class's path from the root: 0 to the side that was kept, 1 to the side absorbed."""
    paths = [""] * (classes or len(merges) + 1)
    for kept, absorbed in merges[::-1].tolist():
        paths[absorbed] = paths[kept] + "1"
        paths[kept] += "0"
    return paths


def merges_of(paths: Sequence[str], weights: Array) -> Array | None:
    """The tree that these paths spell, lightest merges first. None unless they are prefix-free."""
    order = sorted(range(len(paths)), key=paths.__getitem__)
    joints = []  # Between neighbours in the sorted order, the deepest joints close first.
    for position in range(1, len(order)):
        before, after = paths[order[position - 1]], paths[order[position]]
        if after.startswith(before):
            return None
        joints.append((-common_prefix(before, after), position))
    first, last = list(range(len(order))), list(range(len(order)))
    mass = [float(weights[index]) + 1 for index in order]
    made: list[tuple[float, int, int]] = []
    for _, position in sorted(joints):
        start, end = first[position - 1], last[position]
        first[end], last[start] = start, end
        mass[start] += mass[position]
        made.append((mass[start], order[start], order[position]))
    return np.array([merge[1:] for merge in sorted(made)], np.int64).reshape(-1, 2)


def common_prefix(first: str, second: str) -> int:
    differing = (at for at, (a, b) in enumerate(zip(first, second, strict=False)) if a != b)
    return next(differing, min(len(first), len(second)))
