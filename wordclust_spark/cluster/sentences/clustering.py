"""Carter's algorithm: merge a sample incrementally, then move all sentences in parallel rounds."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from wordclust_spark import arrow
from wordclust_spark.arrays import Array, offsets, tally
from wordclust_spark.cluster.merging.window import empty_window, roots_of
from wordclust_spark.cluster.sentences.items import Sentences
from wordclust_spark.cluster.sentences.kernels import merge_sentences, move_sentences
from wordclust_spark.cluster.sentences.mixture import Mixture, contexts_of
from wordclust_spark.cluster.sentences.settings import SentenceSettings
from wordclust_spark.engine.base import Blocks, Engine
from wordclust_spark.errors import UserError
from wordclust_spark.memory import require_memory

UNPLACED = -1
BYTES_PER_CELL = 48
REFINING_PASSES = 20

Assignments = dict[tuple[int, int], Array]  # Each block's clusters, by its key.


class Clustered(NamedTuple):
    mixture: Mixture
    assignments: Assignments
    history: list[float]  # The entropy after each round.


def cluster_sentences(
    engine: Engine, blocks: Blocks[Sentences], settings: SentenceSettings
) -> Clustered:
    keys, lengths, listed = zip(*blocks.map(lambda b: (b.key, len(b.texts), b.items)), strict=True)
    items, total, size = arrow.intern(arrow.concatenate(listed))[0], sum(lengths), settings.clusters
    if total < size:
        cure = f"Choose --clusters from 1 to {total}." if total else "Check the input and --format."
        raise UserError(f"--clusters {size} is more than the input's {total} sentences. {cure}")
    require_memory(
        BYTES_PER_CELL * (len(items) + size) * size,
        f"A mixture of {size:,} clusters over {len(items):,} items",
        "Lower --clusters or --order, or use --word-classes.",
    )
    empty = Mixture(
        items, *contexts_of(items), np.zeros((len(items), size), np.int64), np.zeros(size)
    )

    def by_block(labels: Array) -> Assignments:
        return dict(zip(keys, np.split(labels, offsets(np.array(lengths))[1:-1]), strict=True))

    order = np.random.default_rng(settings.seed).choice(
        total, min(total, max(settings.sample, size)), False
    )
    labels = np.full(total, UNPLACED, np.int32)
    labels[order] = 0
    with engine.progress.stage("merge"):
        sample = sparse.vstack(blocks.map(partial(_placed_rows, items, by_block(labels))), "csr")
        labels[order] = merge_incrementally(
            sample[np.argsort(np.argsort(order))], empty.context_of, size, settings.refine
        )
    return _reassign(
        engine,
        blocks,
        _counted(empty, [_tally(sample, labels[labels >= 0], size)]),
        by_block(labels),
    )


def _over(items: arrow.Strings, block: Sentences) -> sparse.csr_array:
    """The block's counts, with the columns of the whole corpus."""
    own, shape = block.counts, (len(block.texts), len(items))
    return sparse.csr_array(
        (own.data, arrow.positions_in(block.items, items)[own.indices], own.indptr), shape
    )


def _placed_rows(
    items: arrow.Strings, assignments: Assignments, block: Sentences
) -> sparse.csr_array:
    return _over(items, block)[np.flatnonzero(assignments[block.key] != UNPLACED)]


def merge_incrementally(
    counts: sparse.csr_array, context_of: Array, clusters: int, refine: bool = False
) -> Array:
    """Each row's cluster. The entropy is Σ f·log f over the contexts, less that over the items."""
    used, columns = np.unique(counts.indices, return_inverse=True)
    by_item = sparse.csr_array((counts.data, columns, counts.indptr))
    contexts = np.unique(context_of[used], return_inverse=True)[1]
    to_context = sparse.csr_array((np.ones(len(used), np.int64), (np.arange(len(used)), contexts)))
    rows = sparse.hstack([by_item, by_item @ to_context], "csr")
    window = empty_window(np.where(np.arange(rows.shape[1]) < len(used), 1.0, -1.0), clusters + 1)
    roots, parents = np.zeros(clusters + 1, np.int64), np.zeros(rows.shape[0], np.int64)
    csr = rows.indptr.astype(np.int64), rows.indices.astype(np.int32), rows.data
    merge_sentences(window, csr, roots, parents)
    slot_of = np.zeros(len(parents), np.int64)
    slot_of[roots[window.active]] = np.flatnonzero(window.active)
    slots = slot_of[roots_of(parents)]
    # Reassignment scores a sentence against a cluster that holds it, where its rare items pin it.
    sizes = np.bincount(slots, minlength=len(roots))
    for _ in range(REFINING_PASSES * refine):
        if not move_sentences(window, csr, slots, sizes, np.zeros(len(roots))):
            break
    return np.unique(slots, return_inverse=True)[1]


class _Tally(NamedTuple):
    cells: Array
    counts: Array
    sizes: Array


def _tally(counts: sparse.csr_array, labels: Array, clusters: int) -> _Tally:
    cells = counts.indices.astype(np.int64) * clusters + np.repeat(labels, np.diff(counts.indptr))
    return _Tally(*tally(cells, counts.data), np.bincount(labels, minlength=clusters))


def _counted(like: Mixture, tallies: list[_Tally]) -> Mixture:
    counts = np.zeros_like(like.counts)
    for part in tallies:
        counts.reshape(-1)[part.cells] += part.counts
    sizes = np.sum([part.sizes for part in tallies], axis=0)
    return Mixture(like.items, like.contexts, like.context_of, counts, sizes)


def _move(mixture: Mixture, assignments: Assignments, block: Sentences) -> tuple[Array, _Tally]:
    logs, current = mixture.joint_logs(block), assignments[block.key]
    staying = np.take_along_axis(logs, current[:, None], axis=1)[:, 0] >= logs.max(axis=1) - 1e-9
    labels = np.where(staying & (current != UNPLACED), current, logs.argmax(axis=1))
    labels = labels.astype(np.int32)
    return labels, _tally(_over(mixture.items, block), labels, len(mixture.sizes))


def _reassign(
    engine: Engine, blocks: Blocks[Sentences], mixture: Mixture, assignments: Assignments
) -> Clustered:
    """Every round raises the likelihood of the sentences with their clusters, so it ends."""
    history, moved = [], 1
    with engine.progress.stage("reassign") as advance:
        while moved:
            labels, tallies = zip(*blocks.map(partial(_move, mixture, assignments)), strict=True)
            moved = int(
                np.count_nonzero(np.concatenate(labels) != np.concatenate([*assignments.values()]))
            )
            mixture = _counted(mixture, list(tallies))
            assignments = dict(zip(assignments, labels, strict=True))
            history.append(mixture.entropy())
            advance(f"{moved:,} sentences moved")
    return Clustered(mixture, assignments, history)
