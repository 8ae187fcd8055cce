"""The paper's main procedure (Algorithm 1), and its two baselines."""

import itertools
from collections.abc import Sequence

import numpy as np

from wordclust_spark.arrays import Array
from wordclust_spark.cluster.exchange.kernels import Noise
from wordclust_spark.cluster.mdl import operations
from wordclust_spark.cluster.mdl.settings import TupleSettings
from wordclust_spark.cluster.mdl.table import Cooccurrences, class_count
from wordclust_spark.engine.base import Engine
from wordclust_spark.files.checkpoints import Checkpoint
from wordclust_spark.memory import require_memory

TEMPERATURES = np.linspace(4, 0, 16).tolist()
SETTLED = 1e-4  # Annealing comes once, after the first round that gains less than this share.
MERGES_IN_A_ROW = 100  # Li's b_n and b_v, as the paper sets them.


class Search:
    """Partitions of all columns, and the description length after each operation on them."""

    def __init__(self, table: Cooccurrences, partitions: Sequence[Array]) -> None:
        self.table, self.partitions = table, [classes.astype(np.int32) for classes in partitions]
        self.columns = range(len(partitions))
        self.history = [table.description_length(self.partitions)]

    @property
    def class_counts(self) -> list[int]:
        return [class_count(classes) for classes in self.partitions]

    def status(self) -> str:
        return f"{' × '.join(map(str, self.class_counts))} classes, {self.history[-1]:,.0f} nats"

    def _take(self, column: int, classes: Array) -> bool:
        changed = not np.array_equal(classes, self.partitions[column])
        self.partitions[column] = classes
        return changed

    def _record(self, changed: bool) -> bool:
        if changed:
            self.history.append(self.table.description_length(self.partitions))
        return changed

    def classify(self) -> bool:
        """CLASSIFY each column in turn, until none changes."""
        changed, quiet = False, 0
        for column in itertools.cycle(self.columns):
            profile = self.table.profile(self.partitions, column)
            moved = self._take(column, operations.classify(profile, self.partitions[column]))
            changed, quiet = changed or moved, 1 if moved else quiet + 1
            if quiet == len(self.columns):
                break
        return self._record(changed)

    def anneal(self, random: np.random.Generator) -> None:
        """Cool all columns by exchange sweeps. The result is kept only if it is shorter."""
        partitions = list(self.partitions)
        for temperature, column in itertools.product(TEMPERATURES, self.columns):
            profile = self.table.profile(partitions, column)
            noise = Noise(temperature, int(random.integers(1 << 62)))
            partitions[column] = operations.exchange(profile, partitions[column], noise)
        if self.table.description_length(partitions) < self.history[-1]:
            self.partitions = partitions
            self._record(True)

    def split(self, engine: Engine, column: int, trials: operations.Trials) -> bool:
        profile, classes = self.table.profile(self.partitions, column), self.partitions[column]
        price = self.table.class_price(self.partitions, column)
        return self._record(
            self._take(column, operations.split(engine, profile, classes, price, trials))
        )

    def merge(self, column: int, most: int | None = None) -> bool:
        profile, classes = self.table.profile(self.partitions, column), self.partitions[column]
        price = self.table.class_price(self.partitions, column)
        return self._record(self._take(column, operations.merge(profile, classes, price, most)))


def classify_alone(
    table: Cooccurrences, sizes: Sequence[int], seed: int, trials: int = 1
) -> Search:
    """CLASSIFY from the best of some random partitions of fixed sizes. A class may end empty."""
    searches = []
    for trial in range(trials):
        random = np.random.default_rng([seed, trial])
        drawn = [
            random.permutation(values) % m for values, m in zip(table.sizes, sizes, strict=True)
        ]
        searches.append(search := Search(table, drawn))
        search.classify()
    return min(searches, key=lambda search: search.history[-1])


def top_down(
    engine: Engine, table: Cooccurrences, settings: TupleSettings, checkpoint: Checkpoint
) -> Search:
    seed, trials = settings.seed, settings.trials
    with engine.progress.stage("split and merge") as advance:
        if saved := checkpoint.load():
            search = Search(table, np.split(saved["classes"], np.cumsum(table.sizes)[:-1]))
            search.history, (first, to_anneal) = saved["history"].tolist(), saved["place"].tolist()
        else:
            search = classify_alone(table, [2] * len(table.sizes), seed, trials)
            first = 0
            to_anneal = settings.anneal
        for number in itertools.count(first):
            before = search.history[-1]
            for column in search.columns:
                search.classify()
                search.split(engine, column, operations.Trials(trials, (seed, number, column)))
            for column in search.columns:
                search.merge(column)
            if to_anneal and search.history[-1] >= before * (1 - SETTLED):
                search.anneal(np.random.default_rng([seed, number]))
                to_anneal = False
            if search.history[-1] > before - 1e-6:
                break
            classes = np.concatenate(search.partitions)
            checkpoint.offer(classes=classes, history=search.history, place=[number + 1, to_anneal])
            advance(search.status())
    return search


def bottom_up(engine: Engine, table: Cooccurrences) -> Search:
    """Li's (2002) method: every value starts alone, and the columns take turns to merge."""
    singletons = [np.arange(size) for size in table.sizes]
    widths = [table.profile(singletons, column).width for column in range(len(singletons))]
    require_memory(
        max(24 * size * (size + width) for size, width in zip(table.sizes, widths, strict=True)),
        f"Merging {max(table.sizes):,} values from the bottom up",
        "Use --algorithm mdl, or a smaller table.",
    )
    search = Search(table, singletons)
    with engine.progress.stage("merge") as advance:
        while sum(search.merge(column, MERGES_IN_A_ROW) for column in search.columns):
            advance(search.status())
    return search
