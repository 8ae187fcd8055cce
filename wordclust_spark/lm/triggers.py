"""The bigram extended with trigger pairs (Bassiou and Kotropoulos 2008, section V-A).

    P(w | history) = (1 - weight) · P(w | previous word) + weight · mean of α(w | a)

The mean is over the words a, two to `reach` places back, that trigger anything. Where there are
none, the bigram stands alone.
"""

from typing import NamedTuple

import numpy as np

from wordclust_spark.arrays import Array, find, look_up, sum_by_index, tally
from wordclust_spark.counts.dataset import Counts
from wordclust_spark.counts.pairs import Pairs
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
    """The trigger pairs, and their weight beside the bigram."""

    reach: int
    pairs: Pairs  # (a, w), with α(w | a) in place of counts.
    weight: float

    def token_probabilities(self, stream: Stream, bigram_scores: Array) -> Array:
        """The extended model's probability of each id after the lead."""
        active = self.count_active(stream)
        alpha_sums = np.zeros(len(bigram_scores))
        for distance in range(2, self.reach + 1):
            events = events_at(stream, distance)
            alphas = look_up(self.pairs.keys, self.pairs.counts, events.keys())
            alpha_sums[events.positions] += alphas
        mixed = (1 - self.weight) * bigram_scores + self.weight * alpha_sums / np.maximum(active, 1)
        return np.where(active > 0, mixed, bigram_scores)

    def count_active(self, stream: Stream) -> Array:
        """For each id after the lead, count the words in its history that trigger anything."""
        highest_id = max(stream.ids.max(), self.pairs.left.max(initial=0))
        is_trigger = np.zeros(highest_id + 1, bool)
        is_trigger[self.pairs.left] = True
        active = np.zeros(len(stream.ids) - stream.lead, np.int64)
        for distance in range(2, self.reach + 1):
            events = events_at(stream, distance)
            active[events.positions] += is_trigger[events.histories]
        return active


def train_triggers(engine: Engine, counts: Counts, reach: int) -> Triggers:
    """Select the trigger pairs, and estimate α and the weight, on the stored sample.

    The bigram scores each segment of the sample with that segment's own pairs taken out.
    """
    with engine.progress.stage("estimate triggers"):
        sample = counts.sample()
        stream = sample.stream()
        held_out = np.repeat(sample.hashes % HELD_OUT_SHARE == 0, sample.lengths + 1)
        distant = [events_at(stream, distance) for distance in range(2, reach + 1)]
        positions = np.concatenate([events.positions for events in distant])
        keys = np.concatenate([events.keys() for events in distant])
        candidates = Pairs(*tally(keys[~held_out[positions]]))
        candidates = candidates.take(np.flatnonzero(candidates.counts >= LEAST_OCCURRENCES))
        wanted, _ = tally(np.concatenate([keys_in(stream, 1), candidates.keys]))
        bigrams = load_bigrams(engine, counts, {1: wanted})[1]

        pairs = _normalized(_unlikely_word_pairs(candidates, bigrams))
        triggers = Triggers(reach, pairs, weight=0.0)
        pair_of, is_trigger_pair = find(pairs.keys, keys)
        segments = stream.segment_numbers()[stream.lead :]
        bigram_scores = bigrams.token_probabilities(stream, groups=segments)
        occurrences = _Occurrences(
            positions=positions[is_trigger_pair],
            pairs=pair_of[is_trigger_pair],
            active=triggers.count_active(stream),
        )
        return _run_em(triggers, occurrences, bigram_scores, held_out)


class _Occurrences(NamedTuple):
    """The occurrences of trigger pairs in the sample."""

    positions: Array  # (occurrences,): where the triggered word stands.
    pairs: Array  # (occurrences,): which of the trigger pairs it is.
    active: Array  # (tokens,): the words in each token's history that trigger anything.

    def mean_alphas(self, triggers: Triggers) -> tuple[Array, Array]:
        """Each occurrence's term in the mean of α, and that mean for every token."""
        terms = triggers.pairs.counts[self.pairs] / self.active[self.positions]
        return terms, sum_by_index(self.positions, terms, len(self.active))


def _unlikely_word_pairs(candidates: Pairs, bigrams: Bigrams) -> Pairs:
    """Keep the pairs that the bigram gives less than p0, and that hold no reserved symbol."""
    words = len(bigrams.unigram) - FIRST_WORD
    is_unlikely = bigrams.probabilities(candidates.left, candidates.right) < THRESHOLD / words
    are_words = (candidates.left >= FIRST_WORD) & (candidates.right >= FIRST_WORD)
    return candidates.take(np.flatnonzero(is_unlikely & are_words))


def _normalized(pairs: Pairs) -> Pairs:
    """Scale the counts so that those of each left word sum to one."""
    sums = sum_by_index(pairs.left, pairs.counts, pairs.left.max(initial=0) + 1)
    return Pairs(pairs.keys, pairs.counts / sums[pairs.left])


def _run_em(
    triggers: Triggers, occurrences: _Occurrences, bigram_scores: Array, held_out: Array
) -> Triggers:
    """Re-estimate in turns the weight, on the held-out tokens, and α, on the others.

    `bigram_scores` and the mask `held_out` have the shape (tokens,).
    """
    decides_weight = held_out & (occurrences.active > 0)
    if not decides_weight.any():
        return triggers._replace(weight=0.0)
    is_training = ~held_out[occurrences.positions]
    for rounds_done in range(EM_ROUNDS + 1):
        terms, trigger_scores = occurrences.mean_alphas(triggers)
        both_scores = np.array([bigram_scores[decides_weight], trigger_scores[decides_weight]])
        _, weight = mixture_weights(both_scores)
        if rounds_done == EM_ROUNDS or weight == 0:
            break
        mixed = (1 - weight) * bigram_scores + weight * trigger_scores
        # The posteriors lack the factor `weight`, which normalizing would cancel.
        posteriors = np.where(is_training, terms, 0) / mixed[occurrences.positions]
        expected = sum_by_index(occurrences.pairs, posteriors, len(triggers.pairs.keys))
        triggers = triggers._replace(pairs=_normalized(Pairs(triggers.pairs.keys, expected)))
    return triggers._replace(weight=float(weight))
