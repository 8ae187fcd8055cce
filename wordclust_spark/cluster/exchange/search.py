"""The search around the sweeps: where to start, how to cool, and which state to keep.

`exchange` maximizes the two-sided class bigram likelihood. `predictive` maximizes that of
P(word | class) · P(class | neighbouring word) (Uszkoreit and Brants 2008).
"""

from contextlib import AbstractContextManager, nullcontext
from typing import NamedTuple

import numpy as np

from wordclust_spark.arrays import Array
from wordclust_spark.cluster.class_table import mutual_information
from wordclust_spark.cluster.exchange.kernels import Noise
from wordclust_spark.cluster.exchange.rounds import RoundSweeper
from wordclust_spark.cluster.exchange.state import BYTES_PER_CELL, table_of
from wordclust_spark.cluster.exchange.sweeps import BatchSweeper, Sweeper
from wordclust_spark.cluster.graph import whole_graph
from wordclust_spark.cluster.problem import Clustering, Problem, by_first_word, with_reserved
from wordclust_spark.cluster.tree import after_merges
from wordclust_spark.counts.vocabulary import FIRST_WORD
from wordclust_spark.memory import require_memory


class Schedule(NamedTuple):
    wide_sweeps: int  # With twice the classes, which are then merged by least loss.
    sweeps: int
    temperature: float  # Of the first sweep. It falls evenly to zero.

    def temperatures(self) -> list[float]:
        wide = np.linspace(self.temperature, 0, self.wide_sweeps)
        return [*wide, *np.linspace(self.temperature, 0, self.sweeps - 1), 0.0]


IN_PROCESS = {
    "fast": Schedule(0, 8, 4),
    "default": Schedule(0, 40, 6),
    "best": Schedule(10, 100, 5),
}
# A sweep on Spark pays for several jobs, so it gets fewer, at a cost of under 1% in information.
ON_SPARK = {"fast": Schedule(0, 7, 3), "default": Schedule(0, 16, 5), "best": Schedule(6, 30, 4)}
# Given classes are kept cool, so that they keep their meaning.
FROM_INIT = {"fast": Schedule(0, 3, 0), "default": Schedule(0, 6, 1), "best": Schedule(0, 30, 2)}


def fit_two_sided(problem: Problem) -> Clustering:
    return _fit(problem, two_sided=True, objective="average mutual information, bits")


def fit_predictive(problem: Problem) -> Clustering:
    return _fit(problem, two_sided=False, objective="information between class and context, bits")


def _fit(problem: Problem, two_sided: bool, objective: str) -> Clustering:
    if problem.initial is None:
        schedule = (ON_SPARK if problem.engine.distributed else IN_PROCESS)[problem.settings.effort]
        opened = min(problem.classes * (2 if schedule.wide_sweeps else 1), problem.words)
        start = np.minimum(np.arange(problem.words), opened - 1)
    else:
        schedule = FROM_INIT[problem.settings.effort]
        start = complete_start(problem.initial, problem.classes)
    _check_memory(problem, int(start.max()) + 1, two_sided)
    with _sweeper(problem, two_sided) as sweeper:
        restarts = range(problem.settings.restarts)
        runs = [_search(problem, sweeper, schedule, start, restart) for restart in restarts]
    best = max(runs, key=lambda run: run.score)
    classes = best.classes if problem.initial is not None else by_first_word(best.classes)[0]
    return Clustering(classes, objective, best.history, best.score)


def _sweeper(problem: Problem, two_sided: bool) -> AbstractContextManager[Sweeper]:
    if problem.engine.distributed:
        return RoundSweeper.start(problem, two_sided)
    graph = whole_graph(problem.engine, problem.counts, problem.sides)
    return nullcontext(BatchSweeper(graph, problem.sides, two_sided))


def complete_start(initial: Array, classes: int) -> Array:
    """New words join the class with the most words, and frequent words fill any empty class."""
    sizes = np.bincount(initial[initial >= 0], minlength=classes)
    start = np.where(initial >= 0, initial, sizes.argmax())
    if len(sizes) > classes:
        start = by_first_word(start)[0]
    empty = np.flatnonzero(np.bincount(start, minlength=classes) == 0)
    spare = np.setdiff1d(np.arange(len(start)), np.unique(start, return_index=True)[1])
    start[spare[: len(empty)]] = empty
    return start


def _check_memory(problem: Problem, classes: int, two_sided: bool) -> None:
    contexts = classes if two_sided else problem.words
    require_memory(
        BYTES_PER_CELL * classes * contexts * len(problem.sides),
        f"A table of {classes:,} classes by {contexts * len(problem.sides):,} contexts",
        "Lower --classes" + ("." if two_sided else " or --max-vocab, or use --method exchange."),
    )


class _Run(NamedTuple):
    classes: Array  # (words,): the best seen.
    score: float
    history: list[float]


def _search(
    problem: Problem, sweeper: Sweeper, schedule: Schedule, start: Array, restart: int
) -> _Run:
    temperatures, checkpoint = schedule.temperatures(), problem.checkpoint.within(str(restart))
    seeds = problem.random(restart).integers(1 << 62, size=len(temperatures)).tolist()
    current, run = start, _Run(start, -np.inf, [])
    if saved := checkpoint.load():
        current, run = saved["current"], _Run(saved["best"], saved["score"], list(saved["history"]))
        problem.engine.progress.note(f"resuming after sweep {len(run.history)}")
    state = sweeper.state(with_reserved(current))
    if not saved and current.max() < problem.classes:
        run = run._replace(score=mutual_information(table_of(state), problem.sides))

    with problem.engine.progress.stage("exchange", len(temperatures) - len(run.history)) as advance:
        for done in range(len(run.history), len(temperatures)):
            if done == schedule.wide_sweeps and len(state.sizes) - FIRST_WORD > problem.classes:
                merged = _merged(problem, table_of(state), state.two_sided)[state.classes]
                state = sweeper.state(with_reserved(by_first_word(merged[FIRST_WORD:])[0]))
            moved = sweeper.sweep(state, Noise(float(temperatures[done]), seeds[done]))
            current = state.classes[FIRST_WORD:] - FIRST_WORD
            run.history.append(score := mutual_information(table_of(state), problem.sides))
            if done >= schedule.wide_sweeps and score > run.score:
                run = _Run(current, score, run.history)
            checkpoint.offer(
                current=current, best=run.classes, score=run.score, history=run.history
            )
            advance(f"{score:.4f} bits, {moved:,} words moved")
    return _Run(run.classes, float(run.score), [float(score) for score in run.history])


def _merged(problem: Problem, table: Array, two_sided: bool) -> Array:
    from wordclust_spark.cluster.merging.window import class_window, merge_down

    window = class_window(table, problem.sides, two_sided, reserved=FIRST_WORD)
    return after_merges(len(table), merge_down(window, problem.classes)[0])
