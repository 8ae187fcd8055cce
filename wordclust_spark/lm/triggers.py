"""The bigram extended with trigger pairs (Bassiou and Kotropoulos 2008, section V-A).

    P(w | history) = (1 - weight) · P(w | previous word) + weight · mean of α(w | a)

The mean is over the words a, two to `reach` places back, that trigger anything. Where there are
none, the bigram stands alone.
"""

from typing import NamedTuple

import numpy as np

from wordclust_spark.arrays import Array, find, look_up, tally, totals
from wordclust_spark.counts.dataset import Counts
from wordclust_spark.counts.pairs import Pairs, pair_keys
from wordclust_spark.counts.streams import Stream
from wordclust_spark.counts.vocabulary import FIRST_WORD
from wordclust_spark.engine.base import Engine
from wordclust_spark.lm.bigrams import Bigrams, events_at, keys_in, load_bigrams
from wordclust_spark.lm.interpolation import mixture_weights

THRESHOLD = 1.5  # p0 times the size of the vocabulary.
LEAST_OCCURRENCES = 2
HELD_OUT_SHARE = 10  # One segment in so many estimates the weight, which α would overfit.
EM_ROUNDS = 4


class Triggers(NamedTuple):
    reach: int
    pairs: Pairs  # (a, w), with α(w | a) in place of counts.
    weight: float

    def token_probabilities(self, stream: Stream, bigram_scores: Array) -> Array:
        """The extended model's probability of each id after the lead."""
        firing, shares = self.firing(stream), np.zeros(len(bigram_scores))
        for distance in range(2, self.reach + 1):
            events = events_at(stream, distance)
            shares[events.positions] += look_up(*self.pairs, pair_keys(*events[1:]))
        mixed = (1 - self.weight) * bigram_scores + self.weight * shares / np.maximum(firing, 1)
        return np.where(firing > 0, mixed, bigram_scores)

    def firing(self, stream: Stream) -> Array:
        """How many words in each id's history trigger anything."""
        triggering = np.zeros(max(stream.ids.max(), self.pairs.left.max(initial=0)) + 1, bool)
        triggering[self.pairs.left] = True
        firing = np.zeros(len(stream.ids) - stream.lead, np.int64)
        for distance in range(2, self.reach + 1):
            events = events_at(stream, distance)
            firing[events.positions] += triggering[events.histories]
        return firing


def train_triggers(engine: Engine, counts: Counts, reach: int) -> Triggers:
    """On the stored sample, with each segment's own pairs taken out of the bigram."""
    with engine.progress.stage("estimate triggers"):
        sample = counts.sample()
        stream = sample.stream()
        held_out = np.repeat(sample.hashes % HELD_OUT_SHARE == 0, sample.lengths + 1)
        distant = [events_at(stream, distance) for distance in range(2, reach + 1)]
        positions = np.concatenate([events.positions for events in distant])
        keys = np.concatenate([pair_keys(*events[1:]) for events in distant])
        seen = Pairs(*tally(keys[~held_out[positions]]))
        seen = seen.take(np.flatnonzero(seen.counts >= LEAST_OCCURRENCES))
        wanted = tally(np.concatenate([keys_in(stream, 1), seen.keys]))[0]
        bigrams = load_bigrams(engine, counts, {1: wanted})[1]

        triggers = Triggers(reach, _normalized(_candidates(seen, bigrams)), 0.0)
        pair_of, fires = find(triggers.pairs.keys, keys)
        base = bigrams.token_probabilities(stream, stream.segment_numbers()[stream.lead :])
        firings = _Firings(positions[fires], pair_of[fires], triggers.firing(stream))
        return _estimate(triggers, firings, base, held_out)


class _Firings(NamedTuple):
    positions: Array  # Where a trigger pair occurs ...
    pairs: Array  # ... and which.
    history_sizes: Array  # For every position, the words before it that trigger anything.

    def shares(self, triggers: Triggers) -> tuple[Array, Array]:
        """Each occurrence's part in the mean of α, and that mean at every position."""
        parts = triggers.pairs.counts[self.pairs] / self.history_sizes[self.positions]
        return parts, totals(self.positions, parts, len(self.history_sizes))


def _candidates(seen: Pairs, bigrams: Bigrams) -> Pairs:
    words = len(bigrams.unigram) - FIRST_WORD
    unlikely = bigrams.probabilities(seen.left, seen.right) < THRESHOLD / words
    return seen.take(np.flatnonzero(unlikely & (np.minimum(seen.left, seen.right) >= FIRST_WORD)))


def _normalized(pairs: Pairs) -> Pairs:
    sums = totals(pairs.left, pairs.counts, pairs.left.max(initial=0) + 1)
    return Pairs(pairs.keys, pairs.counts / sums[pairs.left])


def _estimate(triggers: Triggers, firings: _Firings, base: Array, held_out: Array) -> Triggers:
    judged, training = held_out & (firings.history_sizes > 0), ~held_out[firings.positions]
    for done in range(EM_ROUNDS + 1):
        parts, means = firings.shares(triggers)
        weight = mixture_weights(np.array([base[judged], means[judged]]))[1] if judged.any() else 0
        if done == EM_ROUNDS or weight == 0:
            break
        mixed = (1 - weight) * base + weight * means
        posterior = training * parts / mixed[firings.positions]
        expected = totals(firings.pairs, posterior, len(triggers.pairs.keys))
        triggers = triggers._replace(pairs=_normalized(Pairs(triggers.pairs.keys, expected)))
    return triggers._replace(weight=float(weight))
