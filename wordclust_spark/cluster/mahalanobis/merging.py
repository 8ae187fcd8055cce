"""Words pass, by falling frequency, through a window in which the cheapest pair is merged."""

import numpy as np

from wordclust_spark.arrays import Array
from wordclust_spark.cluster.mahalanobis import robust
from wordclust_spark.cluster.mahalanobis.gaussians import Gaussians, assignment_probabilities
from wordclust_spark.cluster.mahalanobis.kernels import Costs, Statistics, merge_cheapest
from wordclust_spark.cluster.mahalanobis.vectors import Vectors, word_vectors
from wordclust_spark.cluster.problem import Clustering, Problem, renumber_by_frequency
from wordclust_spark.counts.vocabulary import FIRST_WORD
from wordclust_spark.memory import require_memory

MERGES_PER_STEP = 100  # Between entries of the history, and offers of a checkpoint.


class Merger:
    """A window of slots that each hold one class, with the costs of merging them."""

    def __init__(self, problem: Problem, vectors: Vectors, slots: int) -> None:
        self.settings = problem.settings
        self.vectors = vectors
        self.squares = vectors.squared()
        self.counts = problem.counts.vocabulary.counts[FIRST_WORD:].astype(np.float64)
        self.slot_of = np.full(problem.word_count, -1, np.int32)  # -1 until the word is admitted.
        contexts = vectors.seen.shape[1]
        self.statistics = Statistics(
            sizes=np.zeros(slots),
            masses=np.zeros(slots),
            means=np.zeros((slots, contexts), np.float32),
            scatters=np.zeros((slots, contexts), np.float32),
            pooled=np.zeros((slots, contexts), np.float32),
        )
        class_costs = np.zeros(slots)
        self.costs = Costs(
            bounds=np.zeros((slots, slots)),
            summed=np.zeros((slots, slots), np.int32),
            # For the increase, the credits are the very same array as the classes' costs.
            credits=class_costs if self.settings.criterion == "increase" else np.zeros(slots),
            class_costs=class_costs,
            changed=np.ones(slots, bool),
        )

    def state(self) -> dict[str, Array]:
        """The arrays that change, under their keys in a checkpoint. They are not copies."""
        arrays = self.costs._asdict() | self.statistics._asdict() | {"slot_of": self.slot_of}
        arrays["own"] = arrays.pop("class_costs")
        return arrays

    def total_cost(self) -> float:
        """Eq. 24, summed over the classes."""
        return float(self.costs.class_costs.sum())

    def admit(self, word: int, slot: int) -> None:
        """Put a word into a free slot, as a class of its own."""
        vector = self.vectors.row(word)
        count = self.counts[word]
        singleton = robust.Estimate(
            size=1, mass=count, mean=vector, scatter=np.zeros(1), pooled=count * vector
        )
        self._store(slot, singleton, cost=0)
        self.slot_of[word] = slot

    def merge_cheapest(self) -> tuple[int, int]:
        """Merge the cheapest pair, and return the slot that was kept and the one now free."""
        kept, absorbed = merge_cheapest(self.statistics, self.costs)
        self.slot_of[self.slot_of == absorbed] = kept
        if self.settings.robust != "none":
            self._reestimate(kept)
        return kept, absorbed

    def _reestimate(self, slot: int) -> None:
        """Replace a class's statistics by robust estimates from its words."""
        words = np.flatnonzero(self.slot_of == slot)
        if len(words) < robust.FEWEST_MEMBERS:
            return
        estimate = robust.estimate(
            members=self.vectors.take(words),
            squares=self.squares.take(words),
            counts=self.counts[words],
            covariance=self.settings.robust == "covariance",
        )
        cost = estimate.mass**2 * (estimate.scatter / estimate.pooled).sum()
        self._store(slot, estimate, cost)

    def _store(self, slot: int, estimate: robust.Estimate, cost: float) -> None:
        for field, value in zip(self.statistics, estimate, strict=True):
            field[slot] = value
        self.costs.class_costs[slot] = cost
        self.costs.changed[slot] = True

    def gaussians(self, slots: Array) -> Gaussians:
        """The means and precisions of the classes in these slots."""
        masses = self.statistics.masses[slots]
        means = self.statistics.means[slots].astype(np.float64)
        pooled = self.statistics.pooled[slots].astype(np.float64)
        return Gaussians(
            means=np.ascontiguousarray(means.T),
            precisions=np.ascontiguousarray(masses**2 / pooled.T),
        )


def fit(problem: Problem) -> Clustering:
    """Merge the words into classes, in a window of K + 1 slots or, if exhaustive, all at once."""
    settings = problem.settings
    slots = (
        problem.word_count
        if settings.exhaustive
        else min(problem.class_count + 1, problem.word_count)
    )
    _check_memory(problem, slots)
    merger = Merger(problem, word_vectors(problem), slots)
    history = _merge_words(problem, merger, slots)
    classes, class_slots = renumber_by_frequency(merger.slot_of)
    # The score and the probabilities come first, since the full tree merges these classes away.
    score = merger.total_cost()
    probabilities = assignment_probabilities(merger.vectors, merger.gaussians(class_slots), classes)
    merges = _merge_classes(merger, class_slots) if settings.full_tree else None
    return Clustering(
        classes=classes,
        objective="sum of squared Mahalanobis distances",
        history=history,
        score=score,
        probabilities=probabilities,
        merges=merges,
    )


def _check_memory(problem: Problem, slots: int) -> None:
    directions = len({side.right for side in problem.sides})
    contexts = problem.counts.vocabulary.size * directions
    window_bytes = slots * (12 * contexts + 12 * slots)  # Statistics and Costs.
    probability_bytes = problem.class_count * (48 * contexts + 32 * problem.word_count)
    first_cure = "Drop --exhaustive" if problem.settings.exhaustive else "Lower --classes"
    require_memory(
        window_bytes + probability_bytes,
        f"Merging {slots:,} classes at a time over {contexts:,} contexts",
        f"{first_cure}, or count with a higher --min-count or a --max-vocab.",
    )


def _merge_words(problem: Problem, merger: Merger, slots: int) -> list[float]:
    """Merge until K classes are left, refilling each freed slot with the next word.

    Resumes from a checkpoint if there is one. Returns the total cost after each step of merges.
    """
    history: list[float] = []
    if saved := problem.checkpoint.load():
        history = saved["history"].tolist()
        for name, array in merger.state().items():
            array[:] = saved[name]
    else:
        for word in range(slots):
            merger.admit(word, slot=word)
    merges = problem.word_count - problem.class_count
    step_starts = range(len(history) * MERGES_PER_STEP, merges, MERGES_PER_STEP)
    with problem.engine.progress.stage("merge", len(step_starts)) as advance:
        for start in step_starts:
            stop = min(start + MERGES_PER_STEP, merges)
            for next_word in range(slots + start, slots + stop):
                _, free_slot = merger.merge_cheapest()
                if next_word < problem.word_count:
                    merger.admit(next_word, free_slot)
            history.append(merger.total_cost())
            problem.checkpoint.save_if_due(history=history, **merger.state())
            advance(f"{min(slots + stop, problem.word_count):,} words placed")
    return history if history else [0.0]


def _merge_classes(merger: Merger, class_slots: Array) -> Array:
    """Merge on to one class. Returns the (kept, absorbed) classes, shape (classes - 1, 2)."""
    class_of = {slot: number for number, slot in enumerate(class_slots.tolist())}
    merges = []
    for _ in range(len(class_slots) - 1):
        kept, absorbed = merger.merge_cheapest()
        merges.append((class_of[kept], class_of[absorbed]))
    return np.array(merges, np.int64).reshape(-1, 2)
