"""The Monte Carlo test: does the corpus give classes that shuffled copies of it do not?

The real corpus and each shuffled one are clustered afresh in the same way. Each result is scored
by its mutual information on its own corpus, and by its agreement with the classes under test.
"""

import tempfile
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from wordclust_spark.arrays import Array
from wordclust_spark.cluster.class_table import class_table, mutual_information
from wordclust_spark.cluster.fitting import fit
from wordclust_spark.cluster.graph import sides_for
from wordclust_spark.cluster.problem import Problem, with_reserved
from wordclust_spark.cluster.settings import ClusterSettings
from wordclust_spark.corpus.tokenizer import Tokenizer
from wordclust_spark.counts import dataset
from wordclust_spark.counts.dataset import Counts
from wordclust_spark.counts.pairs import Layout, count_pairs
from wordclust_spark.counts.streams import Stream, without_repeats
from wordclust_spark.counts.vocabulary import BOUNDARY, Vocabulary
from wordclust_spark.engine.base import Engine, thread_count
from wordclust_spark.engine.local import LocalEngine
from wordclust_spark.evaluate.indices import PAIR_INDICES, compare
from wordclust_spark.files.location import LocalLocation
from wordclust_spark.memory import require_memory

SIGNIFICANCE = 0.05
BYTES_PER_TOKEN = 80


@dataclass(frozen=True)
class Trial:
    settings: ClusterSettings
    weights: dict[int, float]
    tested: Array  # (words,): the classes under test.
    vocabulary: Vocabulary

    def statistics(self, engine: Engine, counts: Counts) -> dict[str, float]:
        size, sides = len(np.unique(self.tested)), sides_for(self.weights, "both")
        classes = fit(Problem(engine, counts, self.settings, size, self.weights)).classes
        table = class_table(engine, counts, sides, with_reserved(classes))
        indices = compare(self.tested, classes)
        return {"ami": mutual_information(table, sides)} | {
            name: indices[name] for name in PAIR_INDICES
        }

    def on_shuffled(self, number: int) -> dict[str, float]:
        """The same tokens and boundaries in a random order, all within one task."""
        ids = np.repeat(np.arange(self.vocabulary.size, dtype=np.int32), self.vocabulary.counts)
        np.random.default_rng([self.settings.seed, number]).shuffle(ids)
        stream = Stream(without_repeats(np.pad(ids, 1, constant_values=BOUNDARY), BOUNDARY), 1, {})
        engine, layout = LocalEngine(), Layout(tuple(self.weights), 1)
        with tempfile.TemporaryDirectory(prefix="wordclust-") as path:
            folder = LocalLocation(path)
            sent = engine.spread([stream]).expand(partial(count_pairs, layout.distances, {}))
            facts = dataset.write_vocabulary(folder, self.vocabulary, 0, Tokenizer())
            facts |= dataset.write_pair_datasets(engine, folder, layout, sent)
            return self.statistics(engine, Counts(folder, facts))


def null_test(engine: Engine, counts: Counts, trial: Trial, shuffles: int) -> list[dict[str, Any]]:
    tokens = int(counts.vocabulary.counts.sum())
    require_memory(
        BYTES_PER_TOKEN
        * tokens
        * len(trial.weights)
        * (1 if engine.distributed else thread_count()),
        f"Shuffling {tokens:,} tokens in each task",
        "Run --null-test with the --counts of a part of the corpus.",
    )
    quick = replace(
        trial.settings, seed=(trial.settings.seed + 1) % 2**32, effort="fast", restarts=1
    )
    trial = replace(trial, settings=replace(quick, init=None, triggers=None))
    real = trial.statistics(engine, counts)
    with engine.progress.stage("shuffled corpora"):
        shuffled = engine.spread(range(shuffles)).map(trial.on_shuffled)
    rows = []
    for name, value in real.items():
        null = np.array([statistics[name] for statistics in shuffled])
        p_value = (1 + np.count_nonzero(null >= value)) / (shuffles + 1)
        spread = {"shuffled_mean": float(null.mean()), "shuffled_highest": float(null.max())}
        verdict = {"p_value": float(p_value), "significant": bool(p_value <= SIGNIFICANCE)}
        rows.append({"statistic": name, "real": value} | spread | verdict)
    return rows
