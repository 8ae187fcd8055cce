"""The matrix that PLSA factors: a row for each word, and a band of columns for each side."""

import math
from functools import partial

import numpy as np

from wordclust_spark.arrays import Array, run_starts, sum_by_index, tally
from wordclust_spark.cluster.graph import Graph, Side, assign_blocks, graph_blocks
from wordclust_spark.cluster.plsa.kernels import Rows
from wordclust_spark.cluster.problem import Problem
from wordclust_spark.counts.pairs import Pairs, pair_keys
from wordclust_spark.counts.vocabulary import FIRST_WORD
from wordclust_spark.engine.base import Blocks
from wordclust_spark.lm.triggers import Triggers

TILE_BYTES = 1 << 17  # The emissions of one tile of columns, which should stay in the cache.
MEMBERSHIP_BYTES_PER_BLOCK = 32 << 20
LANES = 64  # The latent classes are padded with zeros to a multiple of this, to vectorize whole.


def padded(classes: int) -> int:
    """Round up to a multiple of LANES."""
    return math.ceil(classes / LANES) * LANES


def padded_row_bytes(classes: int) -> int:
    """The size of a float32 row with a value for each latent class, and the padding."""
    return 4 * padded(classes)


def block_count(problem: Problem) -> int:
    """The number of blocks: --blocks, or enough for both the matrix and the memberships."""
    if problem.settings.blocks:
        return problem.block_count
    membership_bytes = problem.word_count * padded_row_bytes(problem.class_count)
    return max(problem.block_count, membership_bytes // MEMBERSHIP_BYTES_PER_BLOCK)


def row_blocks(problem: Problem, triggers: Triggers | None) -> Blocks[Rows]:
    """Build the matrix, in blocks of whole rows.

    With triggers, a word's row is (1 - weight)·N_1(a, w) + weight·N(a)·α(w | a).
    """
    word_owners = assign_blocks(problem.word_count, block_count(problem))
    owners = np.concatenate([np.zeros(FIRST_WORD, np.int32), word_owners])
    graphs = graph_blocks(problem.engine, problem.counts, problem.sides, owners)
    sides = problem.sides
    trigger_counts = None
    if triggers and triggers.weight:
        frequencies = problem.counts.vocabulary.counts[triggers.pairs.left]
        expected = triggers.weight * frequencies * triggers.pairs.counts
        trigger_counts = Pairs(triggers.pairs.keys, expected)
        sides = [side._replace(weight=side.weight * (1 - triggers.weight)) for side in sides]
    tile_width = TILE_BYTES // padded_row_bytes(problem.class_count) + 1
    return graphs.expand(partial(_block_rows, sides, owners, trigger_counts, tile_width))


def _block_rows(
    sides: list[Side], owners: Array, trigger_counts: Pairs | None, tile_width: int, graph: Graph
) -> list[Rows]:
    """Turn one block of the graph into weighted matrix entries, ordered by tile and then by row.

    `owners`, shape (ids,), names each id's block. The reserved symbols get no rows.
    """
    graph = graph.take(np.flatnonzero(graph.words >= FIRST_WORD))
    number = int(owners[graph.words[0]])
    rows, side_of = np.divmod(graph.entry_rows(), len(sides))
    columns = side_of * len(owners) + graph.neighbours
    weights = graph.counts * np.array([side.weight for side in sides])[side_of]
    if trigger_counts is not None:
        parts = [Pairs(pair_keys(rows, columns), weights)]
        parts += _trigger_entries(trigger_counts, sides, owners, graph.words)
        keys = np.concatenate([part.keys for part in parts])
        summed = Pairs(*tally(keys, np.concatenate([part.counts for part in parts])))
        rows, columns = summed.left, summed.right
        weights = summed.counts

    run_keys = pair_keys(columns // tile_width, rows)
    order = np.argsort(run_keys, kind="stable")
    starts = run_starts(run_keys[order])
    is_used = np.bincount(columns, minlength=1) > 0
    slot_of_column = np.cumsum(is_used) - 1
    columns = columns[order]
    block = Rows(
        number=number,
        words=graph.words - FIRST_WORD,
        run_rows=rows[order[starts]].astype(np.int32),
        pointers=np.append(starts, len(order)),
        columns=columns.astype(np.uint32),
        slots=slot_of_column[columns].astype(np.uint32),
        weights=weights[order].astype(np.float32),
        used_columns=np.flatnonzero(is_used),
    )
    return [block]


def _trigger_entries(
    trigger_counts: Pairs, sides: list[Side], owners: Array, block_words: Array
) -> list[Pairs]:
    """For each side, the (row, column) entries that the trigger pairs add to one block."""
    left, right = trigger_counts.left, trigger_counts.right
    entries = []
    for index, side in enumerate(sides):
        words, neighbours = (left, right) if side.right else (right, left)
        in_block = owners[words] == owners[block_words[0]]
        rows = np.searchsorted(block_words, words[in_block])
        columns = index * len(owners) + neighbours[in_block]
        entries.append(Pairs(pair_keys(rows, columns), trigger_counts.counts[in_block]))
    return entries


def row_totals(rows: Rows) -> Array:
    """(rows,): the sum of each word's row."""
    row_of_entry = np.repeat(rows.run_rows, np.diff(rows.pointers))
    return sum_by_index(row_of_entry, rows.weights, len(rows.words))
