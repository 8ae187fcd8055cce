"""CLASSIFY, SPLIT and MERGE. Each takes one column's classes, and returns better ones."""

from functools import partial
from typing import NamedTuple

import numpy as np

from wordclust_spark.arrays import Array, group_by, offsets, ranges, xlogx
from wordclust_spark.cluster.class_table import with_sums
from wordclust_spark.cluster.exchange.kernels import Noise
from wordclust_spark.cluster.exchange.sweeps import BatchSweeper
from wordclust_spark.cluster.graph import Graph, Side
from wordclust_spark.cluster.mdl.kernels import best_classes, refine_halves
from wordclust_spark.cluster.mdl.table import Profile, class_count, without_gaps
from wordclust_spark.cluster.merging.window import class_window, merge_down
from wordclust_spark.cluster.problem import with_reserved
from wordclust_spark.cluster.tree import after_merges
from wordclust_spark.counts.vocabulary import FIRST_WORD
from wordclust_spark.engine.base import Engine, in_threads, thread_count

ENTRIES_PER_THREAD = 50_000
_ONE_SIDE = [Side(1, True, 1.0)]


def classify(profile: Profile, classes: Array) -> Array:
    """Move all values at once, again and again, until none moves."""
    threads = min(thread_count(), len(profile.counts) // ENTRIES_PER_THREAD + 1)
    shares = [np.arange(first, len(classes), threads) for first in range(threads)]
    while True:
        table, moved = profile.by_class(classes), classes.copy()
        with np.errstate(divide="ignore"):
            logs = np.log(table / np.maximum(table.sum(axis=0), 1))
        in_threads(partial(_classify_share, profile, logs, moved), shares)
        if np.array_equal(moved, classes):
            return classes
        classes = without_gaps(moved)


def _classify_share(profile: Profile, logs: Array, classes: Array, values: Array) -> None:
    best_classes(profile, logs, values, classes, np.empty(logs.shape[1]))


def exchange(profile: Profile, classes: Array, noise: Noise) -> Array:
    """One annealed exchange sweep, which is not in the paper and may lengthen the description.

    CLASSIFY scores a value against a class that holds it, so frequent values hardly ever move.
    """
    rows = np.arange(FIRST_WORD + len(classes), dtype=np.int32)  # The reserved rows stay empty.
    pointers, counts = np.pad(profile.pointers, (FIRST_WORD, 0)), profile.counts.astype(np.int64)
    sweeper = BatchSweeper(Graph(rows, pointers, profile.contexts, counts), _ONE_SIDE, False)
    state = sweeper.state(with_reserved(classes))
    sweeper.sweep(state, noise)
    return state.classes[FIRST_WORD:] - FIRST_WORD


class Trials(NamedTuple):
    halvings: int
    seed: tuple[int, ...]


def split(engine: Engine, profile: Profile, classes: Array, price: float, trials: Trials) -> Array:
    """Halve each class whose best trial gains more than the price. Each class is a task."""
    members = [
        (n, values)
        for n, values in enumerate(group_by(classes, class_count(classes)))
        if len(values) > 1
    ]
    found = engine.spread(members).map(partial(_best_halving, profile, trials))
    classes, opened = classes.copy(), class_count(classes)
    for gain, leaving in found:
        if gain > price + 1e-6:
            classes[leaving], opened = opened, opened + 1
    return classes


def _best_halving(profile: Profile, trials: Trials, task: tuple[int, Array]) -> tuple[float, Array]:
    """The gain in log-likelihood, and the values that leave."""
    number, values = task
    lengths = np.diff(profile.pointers)[values]
    entries = ranges(profile.pointers[values], lengths)
    used, contexts = np.unique(profile.contexts[entries], return_inverse=True)
    own = Profile(offsets(lengths), contexts.astype(np.int32), profile.counts[entries], len(used))
    whole = np.bincount(own.contexts, own.counts)
    random, logs = np.random.default_rng([*trials.seed, number]), np.empty((2, len(used)))
    attempts = [
        (random.permutation(len(values)) % 2).astype(np.int8) for _ in range(trials.halvings)
    ]
    likelihoods = [refine_halves(own, halves, logs) for halves in attempts]
    gain = max(likelihoods) - float(xlogx(whole).sum() - xlogx(whole.sum()))
    return gain, values[attempts[int(np.argmax(likelihoods))] == 1]


def merge(profile: Profile, classes: Array, price: float, most: int | None = None) -> Array:
    """Join the cheapest pairs, at most `most` of them, while one loses less than the price."""
    size = class_count(classes)
    table = np.zeros((size, 1, profile.width + 1), np.int64)
    table[:, 0, :-1] = profile.by_class(classes).T
    window = class_window(with_sums(table), _ONE_SIDE, two_sided=False)
    merges = merge_down(window, max(1, size - (most or size)), price + 1e-7)[0]
    return without_gaps(after_merges(size, merges)[classes])
