"""Word bits: outer clustering of the classes, then inner clustering of each (Ushioda 1996)."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from wordclust_spark.arrays import Array, group_by, totals
from wordclust_spark.cluster.class_table import class_table
from wordclust_spark.cluster.graph import Graph, Side, balanced, graph_blocks, sides_for
from wordclust_spark.cluster.merging.window import WordWindow, class_window, merge_down
from wordclust_spark.cluster.problem import Problem, with_reserved
from wordclust_spark.cluster.tree import codes
from wordclust_spark.counts.vocabulary import FIRST_WORD

INNER_WINDOW = 64
TRIVIAL_BITS = {1: [""], 2: ["0", "1"]}
LOPSIDED = 0.9  # A subclass with this share of its class is halved, which bounds the depth.


def outer_merges(problem: Problem, classes: Array) -> Array:
    """(classes - 1, 2): the (kept, absorbed) classes of each merge, by least loss."""
    sides = sides_for(problem.weights, "both")
    table = class_table(problem.engine, problem.counts, sides, with_reserved(classes))
    return merge_down(class_window(table, sides, True, FIRST_WORD), keep=1)[0] - FIRST_WORD


def word_bits(problem: Problem, classes: Array, merges: Array) -> list[str]:
    """Each word's path from the root. Whole classes are dealt to tasks, the heaviest first."""
    sides, labels = sides_for(problem.weights, "both"), with_reserved(classes)
    loads = totals(labels, np.sqrt(problem.counts.vocabulary.counts), int(labels.max()) + 1)
    owners = balanced(loads, min(problem.blocks, len(loads)))
    blocks = graph_blocks(problem.engine, problem.counts, sides, owners[labels])
    prefixes, bits = codes(merges), [""] * len(classes)
    for found in blocks.map(partial(_inner_bits, labels, sides)):
        for word, suffix in found:
            bits[word - FIRST_WORD] = prefixes[classes[word - FIRST_WORD]] + suffix or "0"
    return bits


def _inner_bits(labels: Array, sides: Sequence[Side], graph: Graph) -> list[tuple[int, str]]:
    found: list[tuple[int, str]] = []
    for members in group_by(labels[graph.words], int(labels.max()) + 1)[FIRST_WORD:]:
        if len(members):
            own = graph.take(members)
            suffixes = subtree_bits(_seen_from_inside(own, own.words, labels), sides)
            found += zip(own.words.tolist(), suffixes, strict=True)
    return found


def _seen_from_inside(graph: Graph, members: Array, outside: Array) -> Graph:
    """Neighbours as positions among the members or, past those, as their label in `outside`."""
    positions = np.minimum(np.searchsorted(members, graph.neighbours), len(members) - 1)
    inside = members[positions] == graph.neighbours
    contexts = np.zeros(len(positions), np.int64)
    contexts[~inside] = np.unique(outside[graph.neighbours[~inside]], return_inverse=True)[1]
    return graph.renamed(np.where(inside, positions, len(members) + contexts))


def subtree_bits(graph: Graph, sides: Sequence[Side]) -> list[str]:
    """Bits within one class, whose neighbours are as `WordWindow` takes them.

    A class that fits the window is merged word by word. A larger one passes through the window
    into subclasses, which are treated in the same way, so memory stays linear in its size.
    """
    size = len(graph.words)
    if size in TRIVIAL_BITS:
        return TRIVIAL_BITS[size]
    window = WordWindow(graph, sides, min(size, INNER_WINDOW))
    while window.waiting:
        window.admit_more()
    slots = window.slots()
    prefixes = codes(merge_down(window.window, keep=1)[0], len(window.window.active))
    if size <= INNER_WINDOW:
        return [prefixes[slot] for slot in slots.tolist()]
    by_slot = zip(prefixes, group_by(slots, len(prefixes)), strict=True)
    groups = [(prefix, members) for prefix, members in by_slot if len(members)]
    # Inside a subclass, the rest of its class is one context, and other classes stay apart.
    outside = np.maximum(np.arange(graph.neighbours.max(initial=size) + 1) - size + 1, 0)
    bits = [""] * size
    while groups:
        prefix, members = groups.pop()
        if len(members) > LOPSIDED * size:
            groups += zip((prefix + "0", prefix + "1"), np.array_split(members, 2), strict=True)
            continue
        suffixes = TRIVIAL_BITS.get(len(members)) or subtree_bits(
            _seen_from_inside(graph.take(members), members, outside), sides
        )
        for member, suffix in zip(members.tolist(), suffixes, strict=True):
            bits[member] = prefix + suffix
    return bits
