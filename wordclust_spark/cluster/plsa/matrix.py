"""The matrix that PLSA factors: a row for each word, and a band of columns for each side."""

from functools import partial

import numpy as np

from wordclust_spark.arrays import Array, run_starts, tally, totals
from wordclust_spark.cluster.graph import Graph, Side, assign_blocks, graph_blocks
from wordclust_spark.cluster.plsa.kernels import Rows
from wordclust_spark.cluster.problem import Problem
from wordclust_spark.counts.pairs import Pairs, pair_keys
from wordclust_spark.counts.vocabulary import FIRST_WORD
from wordclust_spark.engine.base import Blocks
from wordclust_spark.lm.triggers import Triggers

TILE_BYTES = 1 << 17
MEMBERSHIP_BYTES_PER_BLOCK = 32 << 20
LANES = 64  # The latent classes are padded with zeros to a multiple of this, to vectorize whole.


def padded(classes: int) -> int:
    return -(-classes // LANES) * LANES


def block_count(problem: Problem) -> int:
    """--blocks, or enough for both the matrix and the memberships."""
    by_memberships = 4 * problem.words * padded(problem.classes) // MEMBERSHIP_BYTES_PER_BLOCK
    return problem.blocks if problem.settings.blocks else max(problem.blocks, by_memberships)


def row_blocks(problem: Problem, triggers: Triggers | None) -> Blocks[Rows]:
    """With triggers, a word's row is (1 - weight)·N_1(a, w) + weight·N(a)·α(w | a)."""
    frequencies = problem.counts.vocabulary.counts
    of_words = assign_blocks(problem.words, block_count(problem))
    owners = np.concatenate([np.zeros(FIRST_WORD, np.int32), of_words])
    graphs = graph_blocks(problem.engine, problem.counts, problem.sides, owners)
    added, kept = None, 1.0
    if triggers and triggers.weight:
        expected = triggers.weight * frequencies[triggers.pairs.left] * triggers.pairs.counts
        added, kept = Pairs(triggers.pairs.keys, expected), 1 - triggers.weight
    sides = [side._replace(weight=side.weight * kept) for side in problem.sides]
    return graphs.expand(
        partial(_rows, sides, owners, added, TILE_BYTES // (4 * padded(problem.classes)) + 1)
    )


def _rows(
    sides: list[Side], owners: Array, added: Pairs | None, tile: int, graph: Graph
) -> list[Rows]:
    graph = graph.take(np.flatnonzero(graph.words >= FIRST_WORD))
    number = int(owners[graph.words[0]])
    rows, side_of = np.divmod(graph.entry_rows(), len(sides))
    columns = side_of * len(owners) + graph.neighbours
    weights = graph.counts * np.array([side.weight for side in sides])[side_of]
    if added is not None:
        keys, amounts = [pair_keys(rows, columns)], [weights]
        for index, side in enumerate(sides):
            own, other = (added.left, added.right) if side.right else (added.right, added.left)
            here = owners[own] == number
            own_rows = np.searchsorted(graph.words, own[here])
            keys.append(pair_keys(own_rows, index * len(owners) + other[here]))
            amounts.append(added.counts[here])
        summed = Pairs(*tally(np.concatenate(keys), np.concatenate(amounts)))
        rows, columns, weights = summed.left, summed.right, summed.counts
    runs = pair_keys(columns // tile, rows)
    order = np.argsort(runs, kind="stable")
    starts = run_starts(runs[order])
    is_used = np.bincount(columns, minlength=1) > 0
    columns = columns[order]
    block = Rows(
        number,
        words=graph.words - FIRST_WORD,
        run_rows=rows[order[starts]].astype(np.int32),
        pointers=np.append(starts, len(order)),
        columns=columns.astype(np.uint32),
        slots=(np.cumsum(is_used) - 1)[columns].astype(np.uint32),
        weights=weights[order].astype(np.float32),
        used_columns=np.flatnonzero(is_used),
    )
    return [block]


def row_totals(rows: Rows) -> Array:
    return totals(np.repeat(rows.run_rows, np.diff(rows.pointers)), rows.weights, len(rows.words))
