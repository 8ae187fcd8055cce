"""Running EM to convergence from each random start, and turning the best run into classes."""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from wordclust_spark.arrays import Array, xlogx
from wordclust_spark.cluster.plsa.iteration import (
    RECEIVED_BYTES,
    Shape,
    WordBlock,
    iterate,
    random_start,
)
from wordclust_spark.cluster.plsa.kernels import Rows
from wordclust_spark.cluster.plsa.matrix import block_count, row_blocks, row_totals
from wordclust_spark.cluster.plsa.saving import Saver, Snapshot
from wordclust_spark.cluster.problem import (
    Clustering,
    MembershipRows,
    Memberships,
    Problem,
    by_first_word,
)
from wordclust_spark.cluster.settings import ClusterSettings
from wordclust_spark.engine.base import Blocks, Engine, thread_count
from wordclust_spark.engine.local import LocalEngine
from wordclust_spark.errors import LostBlocksError
from wordclust_spark.files.checkpoints import Checkpoint
from wordclust_spark.lm.triggers import train_triggers
from wordclust_spark.memory import require_memory
from wordclust_spark.progress import Advance

PLATEAU_ITERATIONS = 20  # A random start sits on a plateau, where EM only seems to have converged.
SMALL_MATRIX = 4_000_000  # With fewer entries, each restart is one task.
MOST_RECOVERIES = 10
DRIVER_COPIES = 3  # Of the emissions: its own, the broadcast, and a checkpoint on its way.


class Fitted(NamedTuple):
    blocks: Blocks[WordBlock]
    history: list[float]


@dataclass(frozen=True)
class Em:
    """One problem's EM, in a form that a task can run."""

    settings: ClusterSettings
    shape: Shape
    constant: float  # Σ N(w) log P(w), the first term of eq. 40.
    checkpoint: Checkpoint

    def run(
        self, engine: Engine, rows: Blocks[Rows], advance: Advance | None, restart: int
    ) -> Fitted:
        """Run from one random start. If an executor is lost, go back to the last checkpoint."""
        for _ in range(MOST_RECOVERIES):
            try:
                return self._resume(engine, rows, advance, restart)
            except LostBlocksError:
                engine.progress.note("an executor's blocks are lost; repeating some iterations")
        return self._resume(engine, rows, advance, restart)

    def run_in_task(
        self, rows: list[Rows], advance: Advance | None, restart: int
    ) -> tuple[list[WordBlock], list[float]]:
        engine = LocalEngine()
        blocks, history = self.run(engine, engine.spread(rows), advance, restart)
        return blocks.collect(), history

    def _resume(
        self, engine: Engine, rows: Blocks[Rows], advance: Advance | None, restart: int
    ) -> Fitted:
        saver = Saver(engine, self.checkpoint.within(str(restart)))
        seed = (self.settings.seed, restart)
        blocks, emissions, history = saver.load() or (*random_start(self.shape, rows, seed), [])
        while not self._has_converged(history):
            likelihood, blocks = iterate(self.shape, blocks, emissions)
            history.append(self.constant + likelihood)
            saver.offer(Snapshot(blocks, emissions, history))
            if advance:
                advance(f"start {restart + 1}, iteration {len(history)}: {history[-1]:,.0f}")
        return Fitted(blocks, history)

    def _has_converged(self, history: list[float]) -> bool:
        if len(history) >= self.settings.max_iterations:
            return True
        if len(history) > 1 and history[-1] < history[-2]:
            return True  # EM cannot lose, so rounding is all that is left.
        if len(history) < PLATEAU_ITERATIONS:
            return False
        before, last = np.diff(history[-3:])
        return bool(last <= before and last < self.settings.tolerance * abs(history[-1]))


def shape_of(problem: Problem) -> Shape:
    ids = problem.counts.vocabulary.size
    return Shape(problem.words, problem.classes, len(problem.sides), ids, block_count(problem))


def make_em(problem: Problem, rows: Blocks[Rows]) -> Em:
    masses = np.concatenate(rows.map(row_totals))
    constant = float(xlogx(masses).sum() - xlogx(masses.sum()))
    return Em(problem.settings, shape_of(problem), constant, problem.checkpoint)


def fit(problem: Problem) -> Clustering:
    engine = problem.engine
    _check_memory(problem)
    reach = problem.settings.triggers
    triggers = train_triggers(engine, problem.counts, reach) if reach else None
    with engine.progress.stage("PLSA") as advance, row_blocks(problem, triggers).cached() as rows:
        best = _best_run(problem, rows, advance)

    blocks = best.blocks.expand(partial(_membership_rows, problem.classes))
    likeliest = np.empty(problem.words, np.int32)
    probabilities = np.empty(problem.words, np.float32)
    for words, latent, probability in blocks.map(_likeliest_classes):
        likeliest[words] = latent
        probabilities[words] = probability
    classes, used = by_first_word(likeliest)
    unused = np.setdiff1d(np.arange(problem.classes), used)
    if len(unused):
        engine.progress.warn(
            f"{len(unused)} of the {problem.classes} latent classes are no word's most likely one, "
            f"so the model has {len(used)} classes."
        )
    details: dict[str, float] = {"iterations": len(best.history), "empty_classes": len(unused)}
    if triggers:
        details |= {"trigger_pairs": len(triggers.pairs.keys), "trigger_weight": triggers.weight}
    clustering = Clustering(classes, "log-likelihood", best.history, best.history[-1], details)
    memberships = Memberships(blocks, np.concatenate([used, unused]))
    return replace(clustering, probabilities=probabilities, memberships=memberships)


def _best_run(problem: Problem, rows: Blocks[Rows], advance: Advance) -> Fitted:
    engine = problem.engine
    em = make_em(problem, rows)
    restarts = range(problem.settings.restarts)
    if len(restarts) == 1 or problem.entries > SMALL_MATRIX:
        runs = (em.run(engine, rows, advance, restart) for restart in restarts)
        return max(runs, key=lambda run: run.history[-1])
    if em.checkpoint.location and engine.brings(em.checkpoint.location):
        em = replace(em, checkpoint=Checkpoint())  # Tasks cannot open its file system.
    run = partial(em.run_in_task, rows.collect(), None if engine.distributed else advance)
    blocks, history = max(engine.spread(restarts).map(run), key=lambda found: found[1][-1])
    return Fitted(engine.spread(blocks), history)


def _membership_rows(classes: int, block: WordBlock) -> list[MembershipRows]:
    return [MembershipRows(block.rows.words, block.memberships[:, :classes])]


def _likeliest_classes(rows: MembershipRows) -> tuple[Array, Array, Array]:
    return rows.words, rows.probabilities.argmax(axis=1), rows.probabilities.max(axis=1)


def _check_memory(problem: Problem) -> None:
    shape = shape_of(problem)
    work = f"PLSA with {problem.classes:,} classes over {shape.columns:,} contexts"
    cure = "Lower --classes or --interpolate, or count with a higher --min-count or a --max-vocab."
    emission_bytes = shape.columns * shape.row_bytes
    needed = DRIVER_COPIES * emission_bytes
    if not problem.engine.distributed:
        needed += thread_count() * emission_bytes + 60 * problem.entries
    require_memory(needed, work, cure)
    block_bytes = (shape.words * shape.row_bytes + 12 * problem.entries) / shape.blocks
    problem.engine.require_room(min(emission_bytes, RECEIVED_BYTES), block_bytes, work, cure)
