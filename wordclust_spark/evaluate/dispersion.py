"""How firmly words belong to their classes, and how that varies within each class."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from wordclust_spark.arrays import Array, chosen_probabilities, group_by
from wordclust_spark.cluster.class_table import class_table
from wordclust_spark.cluster.graph import Graph, assign_blocks, graph_blocks, sides_for
from wordclust_spark.cluster.problem import PAIRS_PER_BLOCK
from wordclust_spark.counts.dataset import Counts
from wordclust_spark.counts.vocabulary import FIRST_WORD
from wordclust_spark.engine.base import Engine
from wordclust_spark.memory import require_memory

WORDS_AT_ONCE = 4096
FEWEST_WORDS = 4  # A smaller class has no quartiles to speak of.


def assignment_probabilities(engine: Engine, counts: Counts, classes: Array) -> Array:
    """(words,): P(own class | one average left and one average right neighbour of the word).

    It stands in for methods that have no probability of their own. `classes` has the shape (ids,).
    """
    distance, size = min(counts.distances), int(classes.max()) + 1
    require_memory(48 * size**2, f"Comparing words with {size:,} classes", "Cut with --classes.")
    sides = sides_for({distance: 1.0}, "both")
    cells = class_table(engine, counts, sides, classes)[:, :, :-1]
    backing = (cells.sum(axis=0) + 1) / (cells.sum(axis=(0, 2))[:, None] + size)
    logs = np.log((cells + backing) / (cells.sum(axis=2, keepdims=True) + 1))
    by_context = np.ascontiguousarray(
        logs[FIRST_WORD:].reshape(size - FIRST_WORD, -1).T, np.float32
    )
    owners = assign_blocks(len(classes), counts.facts(distance)["distinct"] // PAIRS_PER_BLOCK + 2)
    probabilities = np.zeros(len(classes))
    blocks = graph_blocks(engine, counts, sides, owners)
    for words, found in blocks.map(partial(_own, by_context, classes)):
        probabilities[words] = found
    return probabilities[FIRST_WORD:]


def _own(by_context: Array, classes: Array, graph: Graph) -> tuple[Array, Array]:
    rows, size = graph.entry_rows(), len(by_context) // 2
    shares = (graph.counts / np.bincount(rows, graph.counts)[rows]).astype(np.float32)
    cells = rows // 2, rows % 2 * size + classes[graph.neighbours]
    profiles = sparse.csr_array((shares, cells), shape=(len(graph.words), len(by_context)))
    own, found = np.maximum(classes[graph.words] - FIRST_WORD, 0), np.empty(len(graph.words))
    for first in range(0, len(own), WORDS_AT_ONCE):
        some = slice(first, first + WORDS_AT_ONCE)
        found[some] = chosen_probabilities(profiles[some] @ by_context, own[some])
    return graph.words, found


class Box(NamedTuple):
    """Tukey's box plot of one class: outliers lie over 1.5 interquartile ranges from the box."""

    label: int
    low: float
    first: float
    median: float
    third: float
    high: float
    outliers: list[int]  # Positions of words.
    below: int  # So many of the outliers lie below the box.


def boxes(classes: Array, probabilities: Array) -> list[Box]:
    found = []
    for label, members in enumerate(group_by(classes, int(classes.max()) + 1)):
        values = probabilities[members].astype(np.float64)
        members, values = members[~np.isnan(values)], values[~np.isnan(values)]
        if len(members) >= FEWEST_WORDS:
            first, median, third = np.percentile(values, [25, 50, 75]).tolist()
            whisker = 1.5 * (third - first)
            inside = (values >= first - whisker) & (values <= third + whisker)
            low, high = float(values[inside].min()), float(values[inside].max())
            outliers = members[~inside].tolist()
            below = int(np.count_nonzero(values < low))
            found.append(Box(label, low, first, median, third, high, outliers, below))
    return found


def summarize_boxes(found: list[Box]) -> dict[str, Any]:
    if not found:
        return {"classes": 0}
    return {
        "classes": len(found),
        "median_probability": float(np.median([box.median for box in found])),
        "mean_interquartile_range": float(np.mean([box.third - box.first for box in found])),
        "outliers": sum(len(box.outliers) for box in found),
        "outliers_below": sum(box.below for box in found),
        "outliers_above": sum(len(box.outliers) - box.below for box in found),
    }
