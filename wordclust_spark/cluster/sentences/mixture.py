"""A mixture of item models, one for each cluster of sentences."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wordclust_spark import arrow
from wordclust_spark.arrays import Array, totals, xlogx
from wordclust_spark.cluster.sentences.items import Sentences

FAILURE = 1e-20  # Carter's "vanishingly small probability" of an item that a cluster never saw.
DISCOUNT = 0.75


def contexts_of(items: arrow.Strings) -> tuple[arrow.Strings, Array]:
    """The distinct contexts, and each item's position among them."""
    return arrow.intern(arrow.strings([item.partition("\t")[0] for item in items.to_pylist()]))


@dataclass(frozen=True)
class Mixture:
    items: arrow.Strings
    contexts: arrow.Strings
    context_of: Array  # (items,)
    counts: Array  # (items, clusters) int64
    sizes: Array  # (clusters,): sentences.

    def _by_context(self, values: Array) -> Array:
        return np.column_stack([totals(self.context_of, v, len(self.contexts)) for v in values.T])

    @cached_property
    def context_counts(self) -> Array:
        return self._by_context(self.counts)

    @cached_property
    def followers(self) -> Array:
        return self._by_context(self.counts > 0)

    def entropy(self) -> float:
        """Σ_k H(c_k) in nats: -Σ f·log(f/F) over the items of each cluster."""
        return float(xlogx(self.context_counts).sum() - xlogx(self.counts).sum())

    def joint_logs(self, sentences: Sentences, smooth: bool = False) -> Array:
        """(sentences, clusters): log q_k + log P(sentence | cluster k)."""
        with np.errstate(divide="ignore"):
            priors = np.log(self.sizes / self.sizes.sum())
        return sentences.counts @ np.log(self.probabilities(sentences.items, smooth)) + priors

    def log_probabilities(self, sentences: Sentences, smooth: bool) -> Array:
        return np.logaddexp.reduce(self.joint_logs(sentences, smooth), axis=1)

    def probabilities(self, items: arrow.Strings, smooth: bool) -> Array:
        """(items, clusters): relative frequencies with a floor, or discounted."""
        rows = arrow.positions_in(items, self.items)
        counts = self.counts[rows] * (rows >= 0)[:, None]
        if not smooth:
            seen = np.maximum(self.context_counts[self.context_of[rows]], 1)
            return np.where(counts > 0, counts / seen, FAILURE)
        contexts, context_of = contexts_of(items)
        rows = arrow.positions_in(contexts, self.contexts)[context_of]
        seen = self.context_counts[rows] * (rows >= 0)[:, None]
        backing = np.array([self._whole.probability(item) for item in items.to_pylist()])[:, None]
        kept = np.maximum(counts - DISCOUNT, 0) + DISCOUNT * self.followers[rows] * backing
        return np.where(seen > 0, kept / np.maximum(seen, 1), backing)

    @cached_property
    def _whole(self) -> "_Unclustered":
        return _Unclustered(self.items.to_pylist(), self.counts.sum(axis=1).tolist())


class _Unclustered:
    """All sentences' model. It backs off through shorter contexts to an even spread over the
    items and one unknown item. Shorter contexts count distinct items (Kneser and Ney 1995)."""

    def __init__(self, items: Sequence[str], counts: Sequence[int]) -> None:
        self.followers: dict[str, Counter[str]] = defaultdict(Counter)
        for written, count in zip(items, counts, strict=True):
            context, _, item = written.partition("\t")
            for shorter in self._shortenings(context):
                is_new = item not in self.followers[shorter]
                self.followers[shorter][item] += count if shorter == context else 1
                if not is_new:
                    break
        self.totals = {context: seen.total() for context, seen in self.followers.items()}

    @staticmethod
    def _shortenings(context: str) -> list[str]:
        tokens = context.split(" ") if context else []
        return [" ".join(tokens[first:]) for first in range(len(tokens) + 1)]

    def probability(self, written: str) -> float:
        context, _, item = written.partition("\t")
        probability = 1 / (len(self.followers[""]) + 1)
        for shorter in reversed(self._shortenings(context)):
            if seen := self.followers.get(shorter):
                kept = max(seen[item] - DISCOUNT, 0)
                probability = (kept + DISCOUNT * len(seen) * probability) / self.totals[shorter]
        return probability
