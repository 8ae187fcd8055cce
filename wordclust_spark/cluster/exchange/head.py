"""The head: the most frequent words, which the driver moves one by one against the live table.

Only frequent words can wreck a class by moving together. The head holds their pairs with each
other, and their other neighbours summed by class, so its size does not grow with the corpus.
"""

import math
import os

import numpy as np

from wordclust_spark.arrays import Array, narrowed, offsets
from wordclust_spark.cluster.exchange.table_kernels import sum_tail_neighbours
from wordclust_spark.cluster.graph import Graph, join_graphs
from wordclust_spark.cluster.problem import Problem
from wordclust_spark.counts.vocabulary import FIRST_WORD

DEFAULT_BUDGET = 40_000_000  # Entries, if each head word met every other word and class.
SMALL_CORPUS_SHARE = 0.075  # A corpus with no more than this share of the budget is all head.
FEWEST_WORDS_PER_CLASS = 3


def choose_head_size(problem: Problem, all_head_share: float = SMALL_CORPUS_SHARE) -> int:
    """Choose how many ids the head has, from its budget of entries. They are the lowest ids."""
    override = os.environ.get("WORDCLUST_HEAD_ENTRIES", "")
    budget = int(override) if override.isdecimal() else DEFAULT_BUDGET
    ids = problem.counts.vocabulary.size
    if problem.entry_count <= all_head_share * budget:
        return ids
    # The root of words * (words + classes) * sides = budget.
    half_classes = problem.class_count / 2
    words = int(math.sqrt(half_classes**2 + budget / len(problem.sides)) - half_classes)
    return min(ids, FIRST_WORD + max(words, FEWEST_WORDS_PER_CLASS * problem.class_count))


def fixed_rows(head_size: int, block: Graph) -> Graph:
    """Select a block's pairs of two head words, which stay the same whatever the classes."""
    rows = block.take(np.flatnonzero(block.words < head_size))
    rows = rows.with_entries(rows.neighbours < head_size)
    return rows._replace(counts=narrowed(rows.counts))


def summed_rows(head_size: int, classes: Array, block: Graph) -> Graph:
    """Sum the tail neighbours of a block's head words by class. The neighbours become classes."""
    words = block.words[block.words < head_size]
    class_count = int(classes.max()) + 1
    sums = np.zeros((len(words) * block.sides, class_count), np.int64)
    sum_tail_neighbours(block, head_size, classes, sums)
    present = sums > 0
    return Graph(
        words=words,
        pointers=offsets(present.sum(axis=1)),
        neighbours=narrowed(np.flatnonzero(present) % class_count),
        counts=narrowed(sums[present]),
    )


def head_graph(fixed: Graph, summed: list[Graph], classes: Array) -> Graph:
    """Build the head's graph, by joining each word's fixed and summed neighbours.

    One tail word of each class stands in for all of them. The driver moves no tail word, so
    the stand-in's class is theirs, even after classes are merged and renumbered.
    """
    head_size = len(fixed.words)
    stand_ins = np.zeros(int(classes.max()) + 1, np.int32)
    stand_ins[classes[head_size:]] = np.arange(head_size, len(classes))
    sums = join_graphs(summed)
    sums = sums._replace(neighbours=stand_ins[sums.neighbours])

    # `sums` has its words in the order of the blocks. This is its row for each row of `fixed`.
    sum_rows = (np.argsort(sums.words)[:, None] * fixed.sides + np.arange(fixed.sides)).ravel()
    neighbours = []
    counts = []
    for fixed_row, sum_row in enumerate(sum_rows.tolist()):
        for graph, row in [(fixed, fixed_row), (sums, sum_row)]:
            entries = slice(graph.pointers[row], graph.pointers[row + 1])
            neighbours.append(graph.neighbours[entries])
            counts.append(graph.counts[entries])
    lengths = np.diff(fixed.pointers) + np.diff(sums.pointers)[sum_rows]
    return Graph(fixed.words, offsets(lengths), np.concatenate(neighbours), np.concatenate(counts))
